#include "session.h"

void firmware_run(void)
{
    static const uint8_t BANNER[] = "swarmkeep firmware\r\n"; /* its final zero ends it as a frame would end */
    board_facts facts;
    board_init(&facts);
    session_init(&facts);
    board_write(BANNER, sizeof BANNER);
    for (;;) {
        board_feed_watchdog();
        const int byte = board_read();
        if (byte < 0)
            board_sleep();
        else
            session_feed((uint8_t)byte);
    }
}
