/* A model of events that roughly does what a model's jobs do. */
#pragma once

#include "model/model.h"

const Model *sketch_of(const Model *model, Arena *scratch);
