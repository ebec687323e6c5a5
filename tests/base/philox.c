/* The generator and the variates made from it. */
#include "base/random/random.h"
#include "support/support.h"

Test(philox, gives_its_published_answer_for_a_zero_key_and_counter) {
    uint32_t words[4];
    random_words((Sequence){0}, 0, 1, words);
    cr_expect_arr_eq(words, ((uint32_t[]){0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}),
                     sizeof words);
}

Test(philox, poisson_numbers_have_their_mean_and_variance) {
    enum { DRAWS = 200000 };
    const double means[] = {0.3, 9.9, 10, 77, 30000};
    for (size_t i = 0; i < LENGTH(means); i++) {
        double sum = 0, squares = 0, mean = means[i];
        for (uint32_t k = 0; k < DRAWS; k++) {
            double offset = random_poisson((Sequence){.seed = 1, .replication = k}, mean) - mean;
            sum += offset, squares += offset * offset;
        }
        cr_expect_float_eq(sum / DRAWS, 0, 5 * sqrt(mean / DRAWS));
        cr_expect_float_eq(squares / DRAWS, mean, 5 * sqrt((mean + 2 * mean * mean) / DRAWS));
    }
}

Test(philox, gives_the_same_blocks_in_vectors_as_one_by_one) {
    enum { BLOCKS = 29, FIRST = 65530 };
    Sequence sequence = {0x123456789abcdefu, 0xfff00001u, 0x9876543210u, USE_DRAW, 77, 0x8001};
    uint32_t many[4 * BLOCKS], one[4];
    random_words(sequence, FIRST - BLOCKS, BLOCKS, many);
    for (size_t b = 0; b < BLOCKS; b++) {
        random_words(sequence, FIRST - BLOCKS + b, 1, one);
        cr_expect_arr_eq(many + 4 * b, one, sizeof one);
    }
}
