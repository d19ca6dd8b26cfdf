/* What must go on while the flight code computes: closing the valve on a lost link, telling the host that the board
 * is alive, and feeding the watchdog for as long as the computation is within its limit. */
#ifndef SUPERVISOR_H
#define SUPERVISOR_H

#include <stdint.h>

void supervisor_open(uint32_t quiet_ms, uint32_t limit_ms); /* a new session */
void supervisor_heard(void);                                /* a whole frame has come */
int supervisor_link_is_lost(void);
uint32_t supervisor_link_losses(void);

/* Between these two the interrupt owns the serial port. */
void supervisor_begin_work(uint16_t sequence);
void supervisor_end_work(void);
uint32_t supervisor_worked_ms(void);

#endif
