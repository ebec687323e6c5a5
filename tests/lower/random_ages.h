/* Seeded random models that the Standard Clock thins by age. */
#pragma once

/* Those of even seeds have events, and the others jobs. */
const char *random_aged_model(unsigned seed);
