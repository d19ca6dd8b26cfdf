/* The board's end of the link: the handshake, and carrying out each request once however often it is sent. */
#ifndef SESSION_H
#define SESSION_H

#include "board.h"

void session_init(const board_facts *facts);
void session_feed(uint8_t byte);

#endif
