/* Builds an OpenCL program so that the caller can be interrupted meanwhile. */
#pragma once

#include "backend/device.h"

/* If reporting progress fails, that failure goes on at once. */
cl_int build_program(Arena *arena, cl_program program, cl_device_id device, Progress progress);
