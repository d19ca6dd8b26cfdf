#include "records.h"

#include <string.h>

#define INPUTS_HEAD offsetof(sk_inputs, beacons)
#define OUTPUTS_HEAD offsetof(sk_outputs, beacon)

/* A field added among or after the optional parts would not travel. */
_Static_assert(sizeof(sk_inputs) ==
                   INPUTS_HEAD + SK_MAX_BEACONS * sizeof(sk_beacon) + 2 * SK_CHANNELS * sizeof(sk_observation),
               "put a new field of sk_inputs before its beacons, or pack it here and in hil/messages.py");
_Static_assert(sizeof(sk_outputs) == OUTPUTS_HEAD + sizeof(sk_beacon) + sizeof(sk_report) + sizeof(sk_integers),
               "put a new field of sk_outputs before its beacon, or pack it here and in hil/messages.py");

int unpack_inputs(const uint8_t *bytes, size_t length, sk_inputs *in)
{
    if (length < INPUTS_HEAD) return 0;
    memcpy(in, bytes, INPUTS_HEAD);
    if (in->beacon_count > SK_MAX_BEACONS || in->own_count > SK_CHANNELS || in->chief_count > SK_CHANNELS) return 0;
    const size_t beacons = in->beacon_count * sizeof(sk_beacon), own = in->own_count * sizeof(sk_observation),
                 chiefs = in->chief_count * sizeof(sk_observation);
    if (length != INPUTS_HEAD + beacons + own + chiefs) return 0;
    memcpy(in->beacons, bytes + INPUTS_HEAD, beacons);
    memcpy(in->own, bytes + INPUTS_HEAD + beacons, own);
    memcpy(in->chiefs, bytes + INPUTS_HEAD + beacons + own, chiefs);
    return 1;
}

size_t pack_outputs(const sk_outputs *out, uint8_t *bytes)
{
    const size_t beacon = out->flags & SK_OUT_BEACON ? sizeof out->beacon : 0,
                 report = out->flags & SK_OUT_REPORT ? sizeof out->report : 0,
                 integers = out->flags & SK_OUT_INTEGERS ? sizeof out->integers : 0;
    memcpy(bytes, out, OUTPUTS_HEAD);
    memcpy(bytes + OUTPUTS_HEAD, &out->beacon, beacon);
    memcpy(bytes + OUTPUTS_HEAD + beacon, &out->report, report);
    memcpy(bytes + OUTPUTS_HEAD + beacon + report, &out->integers, integers);
    return OUTPUTS_HEAD + beacon + report + integers;
}
