/* Shares each tick's blocks of deputies among threads. A tick lasts microseconds, so they meet at a spinning
 * barrier, which yields the core when the others are slow to come. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sched.h>

#include "world.h"

#define MAX_THREADS 64
#define SPINS_BEFORE_YIELD 500

typedef struct {
    sk_world *world;
    int64_t until_us;
    uint32_t size; /* zero until every thread that could be started has been */
    uint32_t arrived, round;
    int going;
} crew;

typedef struct {
    crew *crew;
    uint32_t rank;
} member;

/* Leaves the core's units to its other hardware thread, which may be the one awaited. */
static inline void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

static void await_change(const uint32_t *word, uint32_t from)
{
    for (unsigned spins = 0; __atomic_load_n(word, __ATOMIC_ACQUIRE) == from; spins++)
        if (spins > SPINS_BEFORE_YIELD)
            sched_yield();
        else
            relax();
}

static void meet(crew *c)
{
    if (c->size == 1) return;
    uint32_t round = __atomic_load_n(&c->round, __ATOMIC_RELAXED);
    if (__atomic_add_fetch(&c->arrived, 1, __ATOMIC_ACQ_REL) < c->size) {
        await_change(&c->round, round);
        return;
    }
    __atomic_store_n(&c->arrived, 0, __ATOMIC_RELAXED);
    __atomic_store_n(&c->round, round + 1, __ATOMIC_RELEASE);
}

static void *work(void *argument)
{
    const member *me = argument;
    crew *c = me->crew;
    sk_world *w = c->world;
    await_change(&c->size, 0);
    uint32_t first = w->blocks * me->rank / c->size, last = w->blocks * (me->rank + 1) / c->size;
    for (;;) {
        if (me->rank == 0) {
            c->going =
                w->progress.status == SK_RUNNING && w->progress.time_us < c->until_us && !sk_world_records_full(w);
            if (c->going) sk_tick_begin(w);
        }
        meet(c);
        if (!c->going) return NULL;
        for (uint32_t block = first; block < last; block++) {
            sk_tick_think(w, block);
            sk_tick_move(w, block);
        }
        meet(c);
        for (uint32_t block = first; block < last; block++) sk_tick_watch(w, block);
        meet(c);
        if (me->rank == 0) sk_tick_end(w);
    }
}

void sk_world_run(sk_world *world, int64_t until_us, uint32_t threads)
{
    crew c = {world, until_us, 0, 0, 0, 0};
    member members[MAX_THREADS] = {{&c, 0}};
    pthread_t handles[MAX_THREADS];
    uint32_t size = 1;
    for (; size < threads && size < world->blocks && size < MAX_THREADS; size++) {
        members[size].crew = &c;
        members[size].rank = size;
        if (pthread_create(&handles[size], NULL, work, &members[size]) != 0) break;
    }
    __atomic_store_n(&c.size, size, __ATOMIC_RELEASE);
    work(&members[0]);
    for (uint32_t i = 1; i < size; i++) pthread_join(handles[i], NULL);
}
