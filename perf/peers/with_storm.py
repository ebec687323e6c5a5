"""The long-run customers of the tandem queue in Storm, for each capacity given. Prints the CPU seconds, then them."""

import sys
import time

import stormpy

path, *capacities = sys.argv[1:]
start = time.process_time()
program = stormpy.parse_prism_program(path, prism_compatibility=True)
values = []
for capacity in capacities:
    instance = stormpy.instantiate_constants(program, f"c={capacity}")[0]
    properties = stormpy.parse_properties('R{"customers"}=? [ S ]', instance)
    model = stormpy.build_model(instance, properties)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True)
    values.append(result.get_value(model.initial_states[0]))
print(time.process_time() - start, *values)
