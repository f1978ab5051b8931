glslang = find_program('glslangValidator')
