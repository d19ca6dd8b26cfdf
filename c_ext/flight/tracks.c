#include "arith.h"
#include "kernel.h"
#include "sk_avoid.h"

#define KEEP_US 300000000

static inline int usable(const sk_beacon *beacon, int64_t now_us, uint32_t own_deputy)
{
    int ok = beacon->deputy != own_deputy && beacon->time_us <= now_us && beacon->time_us >= now_us - KEEP_US;
    float size = fabsf(beacon->position_sigma_m) + fabsf(beacon->velocity_sigma_m_s);
    for (int i = 0; i < 6; i++) size += fabsf(beacon->state[i]);
    return ok && size < 1e8f;
}

SK_KERNEL void sk_tracks_update(sk_tracks *tracks, const sk_inputs *in, uint32_t own_deputy)
{
    uint32_t offered = in->beacon_count < SK_MAX_BEACONS ? in->beacon_count : SK_MAX_BEACONS;
    for (uint32_t k = 0; k < offered; k++) {
        const sk_beacon *beacon = &in->beacons[k];
        if (!usable(beacon, in->time_us, own_deputy)) continue;
        uint32_t place = k < tracks->count && tracks->heard[k].deputy == beacon->deputy ? k : 0;
        while (place < tracks->count && tracks->heard[place].deputy != beacon->deputy) place++;
        if (place == SK_MAX_TRACKS) { /* full: the stalest gives way */
            place = 0;
            for (uint32_t i = 1; i < SK_MAX_TRACKS; i++)
                if (tracks->heard[i].time_us < tracks->heard[place].time_us) place = i;
        } else if (place == tracks->count) {
            tracks->count++;
        }
        tracks->heard[place] = *beacon;
    }
    uint32_t kept = 0;
    for (uint32_t i = 0; i < tracks->count; i++) {
        if (tracks->heard[i].time_us > in->time_us || tracks->heard[i].time_us < in->time_us - KEEP_US) continue;
        if (kept != i) tracks->heard[kept] = tracks->heard[i];
        kept++;
    }
    tracks->count = kept;
}
