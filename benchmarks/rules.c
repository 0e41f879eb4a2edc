/* Colours and larger boxes as a careful researcher writes them in C: one byte per site, one
   thread, a fast generator, and no branch that depends on the data.
   cc -O3 -march=native -shared -fPIC rules.c -o rules.so */
#include <stdint.h>

/* Independent cells: 0 with chance 1 - density, and else any of 1 to `largest`. */
void draw_cells(uint8_t *eta, int64_t sites, double density, int64_t largest, int64_t seed) {
    uint8_t values[4096];
    for (int i = 0; i < 4096; i++) values[i] = i < 4096 * density ? 1 + i % largest : 0;
    uint64_t state = seed * 0xd1342543de82ef95;
    for (int64_t x = 0; x + 4 <= sites; x += 4) {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        z ^= z >> 31;
        for (int i = 0; i < 4; i++) eta[x + i] = values[z >> 16 * i & 4095];
    }
}

/* `steps` applications of T_capacity in place, for up to 3 colours and a capacity below 65536.
   The carrier is one register, with 16 bits for the count of each letter. */
void evolve_colours(uint8_t *eta, int64_t sites, int64_t steps, int64_t capacity) {
    for (int64_t t = 0; t < steps; t++) {
        uint64_t counts = capacity;
        for (int64_t x = 0; x < sites; x++) {
            /* Turned like this, the letter just below the box's comes first, and so on around. */
            int64_t own = 16 * eta[x];
            uint64_t turned = counts >> own | counts << (-own & 63);
            int64_t put = (own + 63 - __builtin_clzll(turned)) & 48;
            counts += (1ULL << own) - (1ULL << put);
            eta[x] = (uint8_t)(put >> 4);
        }
    }
}

/* The same for boxes that hold `box` balls. */
void evolve_boxes(uint8_t *eta, int64_t sites, int64_t steps, int64_t capacity, int64_t box) {
    for (int64_t t = 0; t < steps; t++) {
        int64_t load = 0;
        for (int64_t x = 0; x < sites; x++) {
            int64_t balls = eta[x], room = capacity - load, free = box - balls;
            int64_t take = balls < room ? balls : room, drop = free < load ? free : load;
            load += take - drop;
            eta[x] = (uint8_t)(balls - take + drop);
        }
    }
}
