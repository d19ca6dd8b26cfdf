#include "frame.h"

#define FULL_BLOCK 0xFFu

uint32_t frame_crc32(uint32_t so_far, const uint8_t *bytes, size_t count)
{
    static const uint32_t BY_NIBBLE[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
                                           0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                           0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    uint32_t crc = ~so_far;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4) ^ BY_NIBBLE[crc & 15u];
        crc = (crc >> 4) ^ BY_NIBBLE[crc & 15u];
    }
    return ~crc;
}

static void keep(frame_decoder *decoder, uint8_t byte)
{
    if (decoder->length < sizeof decoder->bytes)
        decoder->bytes[decoder->length++] = byte;
    else
        decoder->overflowed = 1;
}

static int judge(const frame_decoder *decoder, frame *whole)
{
    if (!decoder->started) return FRAME_PENDING;
    if (decoder->left || decoder->overflowed || decoder->length < FRAME_HEAD_BYTES + FRAME_CRC_BYTES)
        return FRAME_DAMAGED;
    const uint8_t *bytes = decoder->bytes;
    size_t covered = decoder->length - FRAME_CRC_BYTES;
    uint32_t crc = 0;
    for (size_t i = 0; i < FRAME_CRC_BYTES; i++) crc |= (uint32_t)bytes[covered + i] << (8 * i);
    if (crc != frame_crc32(0, bytes, covered)) return FRAME_DAMAGED;
    *whole = (frame){bytes[0], bytes[1], (uint16_t)(bytes[2] | bytes[3] << 8), bytes + FRAME_HEAD_BYTES,
                     covered - FRAME_HEAD_BYTES};
    return FRAME_WHOLE;
}

int frame_feed(frame_decoder *decoder, uint8_t byte, frame *whole)
{
    if (byte == 0) {
        int verdict = judge(decoder, whole);
        decoder->length = 0;
        decoder->left = decoder->zero_next = decoder->started = decoder->overflowed = 0;
        return verdict;
    }
    if (decoder->left) {
        keep(decoder, byte);
        decoder->left--;
    } else {
        if (decoder->zero_next) keep(decoder, 0);
        decoder->left = (uint8_t)(byte - 1);
        decoder->zero_next = byte != FULL_BLOCK;
        decoder->started = 1;
    }
    return FRAME_PENDING;
}

typedef struct {
    uint8_t *code, *next; /* the open block's first byte, and the first free one */
} stuffer;

static void close_block(stuffer *s)
{
    *s->code = (uint8_t)(s->next - s->code);
    s->code = s->next++;
}

static void stuff(stuffer *s, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] != 0) *s->next++ = bytes[i];
        if (bytes[i] == 0 || s->next - s->code == FULL_BLOCK) close_block(s);
    }
}

size_t frame_encode(uint8_t kind, uint16_t sequence, const uint8_t *payload, size_t length, uint8_t *wire)
{
    const uint8_t head[FRAME_HEAD_BYTES] = {FRAME_VERSION, kind, (uint8_t)sequence, (uint8_t)(sequence >> 8)};
    const uint32_t crc = frame_crc32(frame_crc32(0, head, sizeof head), payload, length);
    const uint8_t tail[FRAME_CRC_BYTES] = {(uint8_t)crc, (uint8_t)(crc >> 8), (uint8_t)(crc >> 16),
                                           (uint8_t)(crc >> 24)};
    stuffer s = {wire + 1, wire + 2};
    wire[0] = 0; /* ends whatever noise came before */
    stuff(&s, head, sizeof head);
    stuff(&s, payload, length);
    stuff(&s, tail, sizeof tail);
    close_block(&s);
    *s.code = 0;
    return (size_t)(s.next - wire);
}
