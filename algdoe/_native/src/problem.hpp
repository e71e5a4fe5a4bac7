// The input of a search, as prepared in Python.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace algdoe {

// A fraction-free tableau: denominator * column(nonbasic[j]) = sum of entry(i, j) * column(basic[i]).
// The denominator times any minor of entries / denominator is an integer, so pivots divide exactly.
struct Component {
    std::vector<int> basic, nonbasic;
    int entry_bytes;
    std::vector<std::uint8_t> numbers;  // the entries row by row, then the denominator

    const std::uint8_t* entry(std::size_t row, std::size_t column) const {
        return numbers.data() + (row * nonbasic.size() + column) * entry_bytes;
    }
    const std::uint8_t* denominator() const { return entry(basic.size(), 0); }
};

struct Problem {
    std::vector<Component> components;
    int columns;
    int max_support;

    int index_bytes() const { return columns <= 256 ? 1 : columns <= 65536 ? 2 : 4; }
};

}  // namespace algdoe
