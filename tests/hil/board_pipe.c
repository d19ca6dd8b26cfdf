/* A board with no clock, which takes standard input to its end: the firmware as a fuzzer needs it. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

static int armed;

void board_init(board_facts *facts) { *facts = (board_facts){1000000, 0, "pipe"}; }

int board_read(void)
{
    const int byte = getchar();
    if (byte == EOF) exit(0);
    return byte;
}

int board_heard_more(void) { return 0; }
void board_write(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }
void board_sleep(void) { supervisor_tick(); }

void board_valve_arm(uint32_t delay_us, uint32_t on_time_us)
{
    if (on_time_us == 0 || delay_us >= UINT32_MAX - on_time_us) abort(); /* a 32-bit timer could not time it */
    armed = 1;
}

void board_valve_close(void) { armed = 0; }
int board_valve_is_armed(void) { return armed; }
uint32_t board_cycles(void) { return 0; }
uint32_t board_stack_peak_bytes(void) { return 0; }
void board_feed_watchdog(void) {}
void board_reboot(void) { abort(); }
int main(void) { firmware_run(); }
