// Everything that is compiled once for each instruction set. Include after kernel.hpp.
#pragma once

#include "swaps.hpp"
#include "walk_independent.hpp"
#include "walk_primal.hpp"

namespace algdoe {
namespace {

template <class Lanes>
void walk(Worker& worker) {
    for (const Component& component : worker.problem().components) {
        if (worker.problem().goal == Goal::circuits)
            PrimalWalk<Lanes>(worker, component).run();
        else
            IndependentWalk<Lanes>(worker, component).run();
    }
}

}  // namespace
}  // namespace algdoe
