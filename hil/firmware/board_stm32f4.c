/* An STM32F4 on its 16 MHz reset clock: USART2 on PA2 and PA3, the valve on PA5 from TIM2, cycles from TIM5.
 * The same image runs under QEMU, which models no clock tree, GPIO or watchdog, so nothing here waits on those. */
#include <string.h>

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define RCC_CR REGISTER(0x40023800)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_CSR REGISTER(0x40023874)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_PUPDR REGISTER(0x4002000C)
#define GPIOA_AFRL REGISTER(0x40020020)
#define USART2_SR REGISTER(0x40004400)
#define USART2_DR REGISTER(0x40004404)
#define USART2_BRR REGISTER(0x40004408)
#define USART2_CR1 REGISTER(0x4000440C)
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_EGR REGISTER(0x40000014)
#define TIM2_CCMR1 REGISTER(0x40000018)
#define TIM2_CCER REGISTER(0x40000020)
#define TIM2_PSC REGISTER(0x40000028)
#define TIM2_ARR REGISTER(0x4000002C)
#define TIM2_CCR1 REGISTER(0x40000034)
#define TIM5_CR1 REGISTER(0x40000C00)
#define TIM5_CNT REGISTER(0x40000C24)
#define IWDG_KR REGISTER(0x40003000)
#define IWDG_PR REGISTER(0x40003004)
#define IWDG_RLR REGISTER(0x40003008)
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)
#define NVIC_ISER1 REGISTER(0xE000E104)
#define NVIC_ICER1 REGISTER(0xE000E184)
#define NVIC_ISPR1 REGISTER(0xE000E204)
#define SCB_AIRCR REGISTER(0xE000ED0C)
#define SCB_SHPR3 REGISTER(0xE000ED20)
#define SCB_CPACR REGISTER(0xE000ED88)

enum { AHB1_GPIOA = 1, APB1_TIM2 = 1, APB1_TIM5 = 1 << 3, APB1_USART2 = 1 << 17 };
enum { CSR_CLEAR = 1 << 24, CSR_SOFTWARE = 1 << 28, CSR_WATCHDOG = 1 << 29 };
enum { USART_RE = 1 << 2, USART_TE = 1 << 3, USART_UE = 1 << 13 };
enum { USART_OVERRUN = 1 << 3, USART_RXNE = 1 << 5, USART_TXE = 1 << 7 }; /* the last two enable theirs in CR1 */
enum { TIM_ENABLE = 1, TIM_ONE_PULSE = 1 << 3, OC1_FORCED_LOW = 4 << 4, OC1_HIGH_FROM_COMPARE = 7 << 4 };
enum { IWDG_UNLOCK = 0x5555, IWDG_FEED = 0xAAAA, IWDG_START = 0xCCCC, IWDG_2_MS_A_COUNT = 4 };
enum { PIN_TX = 2, PIN_RX = 3, PIN_VALVE = 5, USART2_IRQ = 38, USART2_IN_NVIC = 1 << (USART2_IRQ - 32) };

#define RESET_HZ 16000000u
#define QEMU_CORE_HZ 168000000u
#define QEMU_TIMER_HZ 1000000000u
#define STACK_PAINT 0xA5A5A5A5u
#define RING_BYTES 512u

typedef struct {
    uint32_t put, taken;
    uint8_t bytes[RING_BYTES];
} ring;

static volatile ring received, to_send;

extern uint32_t stack_bottom[], stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];
void on_reset(void);

static void mask_interrupts(void) { __asm__ volatile("cpsid i" ::: "memory"); }
static void unmask_interrupts(void) { __asm__ volatile("cpsie i" ::: "memory"); }

/* Sends for as long as the transmitter has room, which under QEMU is always: it raises no transmit interrupt. */
static void transmit(void)
{
    while (to_send.put != to_send.taken && (USART2_SR & USART_TXE))
        USART2_DR = to_send.bytes[to_send.taken++ % RING_BYTES];
    USART2_CR1 = USART_UE | USART_TE | USART_RE | USART_RXNE | (to_send.put != to_send.taken ? USART_TXE : 0);
}

static void on_usart(void)
{
    while (received.put - received.taken < RING_BYTES && (USART2_SR & (USART_RXNE | USART_OVERRUN)))
        received.bytes[received.put++ % RING_BYTES] = (uint8_t)USART2_DR;
    if (to_send.put != to_send.taken) transmit();
    /* With the ring full, a chip drops what comes next, but QEMU, which has no baud rate, holds it back. */
    if (received.put - received.taken == RING_BYTES) NVIC_ICER1 = USART2_IN_NVIC;
}

static void resume_receiving(void)
{
    if (!(NVIC_ISER1 & USART2_IN_NVIC)) NVIC_ISPR1 = USART2_IN_NVIC, NVIC_ISER1 = USART2_IN_NVIC;
}

int board_read(void)
{
    if (received.put != received.taken) return received.bytes[received.taken++ % RING_BYTES];
    resume_receiving();
    return -1;
}

int board_heard_more(void)
{
    static uint32_t seen;
    const uint32_t before = seen;
    seen = received.put;
    if (seen - received.taken == RING_BYTES) {
        received.taken = seen;
        resume_receiving();
    }
    return seen != before;
}

void board_write(const uint8_t *bytes, size_t count)
{
    while (count > 0) {
        for (; count > 0 && to_send.put - to_send.taken < RING_BYTES; count--) {
            to_send.bytes[to_send.put % RING_BYTES] = *bytes++;
            to_send.put++;
        }
        mask_interrupts();
        transmit();
        unmask_interrupts();
    }
}

void board_sleep(void)
{
    mask_interrupts(); /* a byte that comes after the check still ends the wait */
    if (received.put == received.taken) __asm__ volatile("wfi");
    unmask_interrupts();
}

void board_valve_close(void)
{
    TIM2_CCMR1 = OC1_FORCED_LOW;
    TIM2_CR1 = 0;
}

void board_valve_arm(uint32_t delay_us, uint32_t on_time_us)
{
    const uint32_t opens = delay_us > 0 ? delay_us : 1; /* the counter rests at zero, where the pin must be low */
    board_valve_close();
    TIM2_CCR1 = opens;
    TIM2_ARR = opens + on_time_us - 1;
    TIM2_EGR = 1;
    TIM2_CCMR1 = OC1_HIGH_FROM_COMPARE;
    TIM2_CR1 = TIM_ONE_PULSE | TIM_ENABLE;
}

int board_valve_is_armed(void) { return TIM2_CR1 & TIM_ENABLE; }
uint32_t board_cycles(void) { return TIM5_CNT; }
void board_feed_watchdog(void) { IWDG_KR = IWDG_FEED; }

uint32_t board_stack_peak_bytes(void)
{
    const uint32_t *word = stack_bottom;
    while (*word == STACK_PAINT) word++;
    return (uintptr_t)stack_top - (uintptr_t)word;
}

/* Also the handler of every fault, so it uses no stack. */
void board_reboot(void)
{
    TIM2_CCMR1 = OC1_FORCED_LOW;
    __asm__ volatile("dsb");
    SCB_AIRCR = 0x05FA0004;
    for (;;) __asm__ volatile("dsb");
}

static void route(unsigned pin, uint32_t function, uint32_t pull)
{
    GPIOA_AFRL |= function << 4 * pin;
    GPIOA_PUPDR |= pull << 2 * pin;
    GPIOA_MODER |= 2u << 2 * pin;
}

void board_init(board_facts *facts)
{
    const int emulated = RCC_CR == 0; /* a real chip shows the oscillator that it runs on */
    const uint32_t causes = RCC_CSR;
    RCC_CSR |= CSR_CLEAR;
    *facts = emulated ? (board_facts){QEMU_TIMER_HZ, 0, "stm32f4-qemu"} : (board_facts){RESET_HZ, 0, "stm32f4"};
    if (causes & CSR_SOFTWARE) facts->started_by = BOARD_STARTED_BY_SOFTWARE;
    if (causes & CSR_WATCHDOG) facts->started_by = BOARD_STARTED_BY_WATCHDOG;

    RCC_AHB1ENR |= AHB1_GPIOA;
    RCC_APB1ENR |= APB1_TIM2 | APB1_TIM5 | APB1_USART2;
    (void)RCC_APB1ENR; /* the clocks take two cycles to arrive */

    board_valve_close();
    TIM2_PSC = facts->cycle_hz / 1000000u - 1;
    TIM2_CCER = 1;
    TIM5_CR1 = TIM_ENABLE;
    route(PIN_VALVE, 1, 2); /* TIM2, pulled down */
    route(PIN_TX, 7, 1);    /* USART2, pulled up */
    route(PIN_RX, 7, 1);

    USART2_BRR = (RESET_HZ + BAUD / 2) / BAUD;
    transmit();
    NVIC_ISER1 = USART2_IN_NVIC;

    IWDG_KR = IWDG_START;
    IWDG_KR = IWDG_UNLOCK;
    IWDG_PR = IWDG_2_MS_A_COUNT;
    IWDG_RLR = BOARD_WATCHDOG_MS / 2;

    SCB_SHPR3 = 0xF0u << 24; /* the tick yields to the serial port */
    SYST_RVR = (emulated ? QEMU_CORE_HZ : RESET_HZ) / 1000u * BOARD_TICK_MS - 1;
    SYST_CVR = 0;
    SYST_CSR = 7; /* on, interrupting, from the core clock */
}

void on_reset(void)
{
    uint32_t *in_use;
    SCB_CPACR = 0xFu << 20; /* the floating-point unit */
    __asm__ volatile("dsb\n isb\n mov %0, sp" : "=r"(in_use)::"memory");
    for (volatile uint32_t *word = stack_bottom; word < in_use; word++) *word = STACK_PAINT;
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    firmware_run();
}

/* The linker script puts the initial stack pointer before these, so an index is the exception's number less one. */
__attribute__((section(".vectors"), used)) static void (*const VECTORS[])(void) = {
    on_reset, board_reboot, board_reboot, [14] = supervisor_tick, [15 + USART2_IRQ] = on_usart};
