/* The kinds of frame and their payloads, all little-endian. hil/messages.py is the same in Python, and
 * docs/wire-protocol.md says what they mean. */
#ifndef MESSAGES_H
#define MESSAGES_H

#include "board.h"
#include "sk_exec.h"

enum {
    KIND_HELLO = 1,
    KIND_PARAMS,
    KIND_START,
    KIND_STEP,
    KIND_FEEDBACK,
    KIND_SCHEDULE,
    KIND_BREACH,
    KIND_SHUT,
    KIND_STATUS,
    KIND_SPIN,
    KIND_REBOOT,
    KIND_REPLY = 0x80, /* added to the request's kind */
    KIND_REFUSED = 0xF0,
    KIND_BUSY,
    KIND_DAMAGED
};

enum {
    ACCEPTED,
    REFUSED_VERSION,
    REFUSED_NO_SESSION,
    REFUSED_STALE,
    REFUSED_KIND,
    REFUSED_LENGTH,
    REFUSED_NOT_STARTED,
    REFUSED_PARAMS
};

typedef struct {
    uint32_t quiet_ms; /* the valve closes when the host has been silent this long */
    uint32_t limit_ms; /* the board reboots when one request takes this long */
} hello_request;

typedef struct {
    uint64_t build;
    uint32_t params_bytes, exec_bytes, inputs_bytes, outputs_bytes;
    board_facts facts;
} hello_reply;

typedef struct {
    uint32_t deputy, paced;
    sk_slot slot;
} start_request;

typedef struct {
    int64_t now_us, start_us;
    int32_t delta_v_nm_s[3];
    uint32_t stretch_q16;
} schedule_request;

typedef struct {
    uint32_t damaged, duplicates, pulses, link_losses, valve_armed, stack_peak_bytes;
} status_reply;

#endif
