// An index of non-negative vectors that finds the divisors and multiples of a given one.
//
// For each coordinate and each of a scale of thresholds, a bit set has the entries that reach it.
// A query combines one set for each coordinate, 512 entries at a time. The scale has every value up
// to 8 and four in each octave beyond, so the caller confirms each hit exactly.
#pragma once

#include <vector>

#include "integers.hpp"

namespace algdoe {

// The number of thresholds that are at most this non-negative value.
template <class T>
ALGDOE_INLINE int grade(const T& value) {
    if constexpr (is_word<T>) {
        if (value <= 8) return int(value);
        const int shift = bit_length(Word(value)) - 3;
        return 4 * shift + int(value >> shift);
    } else {
        return grade(value.below(1) && value.limb[0] >> 62 == 0 ? std::int64_t(value) : std::int64_t{1} << 62);
    }
}

class MonomialIndex {
public:
    static constexpr int block_words = 8, block_size = 64 * block_words;
    using Row = const Word*;

    struct Block {
        Word words[block_words];

        ALGDOE_INLINE void add(Row row) {
            for (int w = 0; w < block_words; ++w) words[w] |= row[w];
        }
        ALGDOE_INLINE bool full() const {
            Word all = ~Word{0};
            for (int w = 0; w < block_words; ++w) all &= words[w];
            return !~all;
        }
        // Add the entries that are in all of some rows, of which there is at least one.
        ALGDOE_INLINE void add_common(const Row* rows, const Row* end, std::size_t at) {
            Word common[block_words];
            for (int w = 0; w < block_words; ++w) common[w] = (*rows)[at + w];
            while (++rows != end)
                for (int w = 0; w < block_words; ++w) common[w] &= (*rows)[at + w];
            add(common);
        }
    };

    explicit MonomialIndex(int coordinates) : rows_(coordinates) {}

    std::size_t size() const { return size_; }
    std::size_t words() const { return absent_.size(); }
    std::size_t bytes() const { return 16 * words() * (row_count_ + 1); }

    // `value(j)` gives coordinate j. Entries are numbered as they come.
    template <class Value>
    void insert(const Value& value) {
        if (size_ == 64 * words()) {
            absent_.resize(words() + block_words, ~Word{0});
            for (auto& scale : rows_)
                for (auto& row : scale) row.resize(words(), 0);
        }
        for (std::size_t j = 0; j < rows_.size(); ++j) {
            const std::size_t reached = grade(value(int(j)));
            for (; rows_[j].size() < reached; ++row_count_) rows_[j].emplace_back(words(), 0);
            for (std::size_t step = 0; step < reached; ++step) rows_[j][step][size_ >> 6] |= bit(int(size_ & 63));
        }
        absent_[size_ >> 6] &= ~bit(int(size_ & 63));
        ++size_;
    }

    void erase(std::size_t entry) { absent_[entry >> 6] |= bit(int(entry & 63)); }
    bool has(std::size_t entry) const { return !(absent_[entry >> 6] & bit(int(entry & 63))); }

    // The entries whose grade at a coordinate is above this one; null if there never was one.
    ALGDOE_INLINE Row above(int coordinate, int level) const {
        const auto& scale = rows_[coordinate];
        return std::size_t(level) < scale.size() ? scale[level].data() : nullptr;
    }

    // The entries of a block that are erased, or not there yet.
    ALGDOE_INLINE Block absent(std::size_t at) const {
        Block block{};
        block.add(&absent_[at]);
        return block;
    }

    // Offer each entry that is in none of the rows to `accept`, until it returns true.
    template <class Accept>
    ALGDOE_INLINE bool outside(const Row* rows, int count, const Accept& accept) const {
        for (std::size_t at = 0; at < words(); at += block_words) {
            Block out = absent(at);
            int done = 0;
            for (; done + 8 <= count && !out.full(); done += 8)
                for (int i = 0; i < 8; ++i) out.add(rows[done + i] + at);
            if (out.full()) continue;
            for (; done < count; ++done) out.add(rows[done] + at);
            for (int w = 0; w < block_words; ++w)
                for (Word todo = ~out.words[w]; todo; todo &= todo - 1)
                    if (accept(64 * (at + w) + lowest_bit(todo))) return true;
        }
        return false;
    }

    template <class Value, class Accept>
    ALGDOE_INLINE bool find_divisor(const Value& value, const Accept& accept) {
        // A zero rules out the most, so those coordinates come first.
        query_.resize(2 * rows_.size());
        Row *const first = query_.data(), *const later = first + rows_.size();
        int zeros = 0, others = 0;
        for (int j = 0; j < int(rows_.size()); ++j) {
            const int level = grade(value(j));
            const Row row = first[zeros] = later[others] = above(j, level);
            zeros += row && !level;
            others += row && level;
        }
        std::copy_n(later, others, first + zeros);
        return outside(first, zeros + others, accept);
    }

    // Visit every entry that may be a multiple of a non-zero vector.
    template <class Value, class Visit>
    void for_multiples(const Value& value, const Visit& visit) {
        query_.clear();
        for (int j = 0; j < int(rows_.size()); ++j) {
            const int level = grade(value(j));
            if (level) query_.push_back(above(j, level - 1));
            if (level && !query_.back()) return;
        }
        for (std::size_t at = 0; at < words(); at += block_words) {
            Block found{};
            found.add_common(query_.data(), query_.data() + query_.size(), at);
            for (int w = 0; w < block_words; ++w)
                for (Word todo = found.words[w] & ~absent_[at + w]; todo; todo &= todo - 1)
                    visit(64 * (at + w) + lowest_bit(todo));
        }
    }

private:
    std::vector<std::vector<std::vector<Word>>> rows_;  // by coordinate and threshold
    std::vector<Word> absent_;
    std::size_t size_ = 0, row_count_ = 0;
    std::vector<Row> query_;
};

}  // namespace algdoe
