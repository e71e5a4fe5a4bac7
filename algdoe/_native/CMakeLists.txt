cmake_minimum_required(VERSION 3.18...3.31)
project(algdoe LANGUAGES CXX)

option(ALGDOE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

set(steered src/dense.cpp src/exchange.cpp src/bind_signs.cpp src/coordinates.cpp src/polish.cpp src/minimax.cpp
  src/branching.cpp src/bind_sequences.cpp src/bind_toric.cpp)

# No -march flag: the kernels choose their instruction set at run time.
nanobind_add_module(_kernels NOMINSIZE
  src/module.cpp src/search.cpp src/worker.cpp src/records.cpp
  src/kernel_portable.cpp src/kernel_avx2.cpp src/kernel_avx512.cpp
  src/bind_exchanges.cpp src/bind_two_level.cpp src/bind_orbits.cpp ${steered})
target_compile_features(_kernels PRIVATE cxx_std_17)
target_link_libraries(_kernels PRIVATE Threads::Threads)
if(NOT MSVC)
  # -O3 vectorises the short loops over rows, which makes them slower.
  target_compile_options(_kernels PRIVATE -O2 -Wall -Wextra)
  if(NOT ALGDOE_SANITIZE)
    # The loops over floats and over lattice vectors do gain from it. Fused multiply-adds would make results depend on the processor.
    set_source_files_properties(${steered} PROPERTIES COMPILE_OPTIONS "-O3;-ffp-contract=off")
  endif()
endif()

if(ALGDOE_SANITIZE)
  # This build also takes the multiply that compilers without a 128-bit type use.
  target_compile_definitions(_kernels PRIVATE ALGDOE_NO_INT128 _GLIBCXX_ASSERTIONS)
  target_compile_options(_kernels PRIVATE -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_kernels PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _kernels LIBRARY DESTINATION algdoe/_native)
install(DIRECTORY ../../data/ DESTINATION algdoe/catalogue/data FILES_MATCHING PATTERN "*.json*" PATTERN "*.toml"
  PATTERN "*.build" EXCLUDE)
