// Buchberger's algorithm for a lattice ideal, on vectors whose positive part is the leading term.
//
// The input must generate the ideal. Pairs are thinned by the criteria of Gebauer and Moeller. A
// binomial whose two terms share a bounded variable is dropped: it is a multiple of one of lower
// degree, which by induction reduces to zero (Hemmecke and Malkin, "Computing generating sets of
// lattice ideals and Markov bases of lattices").
#pragma once

#include <queue>

#include "monomials.hpp"
#include "vectors.hpp"
#include "watched.hpp"

namespace algdoe {

enum class Completion {
    groebner,    // a basis with minimal leading terms
    reduced,     // with its trailing terms reduced too
    generators,  // a minimal subset of the input that generates; the weights must be a positive grading
};

struct IdealProblem {
    RawTable vectors, weights;  // the weights of the variables, which are the first columns
    std::vector<int> bounded;   // by variable
    std::vector<int> order;     // the first of these that is non-zero leads: j for column j, ~j for its negative
    Completion goal;
    std::size_t memory;
};

template <class T>
class Buchberger {
    using Sum = typename Ladder<T>::Sum;
    using Row = MonomialIndex::Row;
    static constexpr std::uint32_t input = ~std::uint32_t{0};

    struct Pair {
        Sum degree;
        std::uint32_t first, second;  // `first` is `input` for a given vector, which comes last in its degree

        bool operator<(const Pair& other) const {
            if (degree != other.degree) return other.degree < degree;
            return std::pair(first, second) > std::pair(other.first, other.second);
        }
    };

    // The lcm of an old leading term with the new one, over the new one.
    struct Quotient {
        Word support;  // modulo 64
        std::uint32_t partner, slot;
        std::uint32_t rows, rows_end;  // in `rows_`; an entry in all of them has a multiple of this quotient
    };

public:
    Buchberger(const IdealProblem& problem, Watch& watch)
        : problem_(problem),
          watch_(watch),
          variables_(int(problem.bounded.size())),
          given_(problem.vectors),
          basis_(problem.vectors.columns),
          index_(variables_),
          vector_(basis_.blank()),
          multiple_(basis_.blank()),
          bounded_(problem.bounded.begin(), problem.bounded.end()) {
        for (int j = 0; j < variables_; ++j) weights_.push_back(problem.weights.get<Sum>(j, Ladder<T>::weight_bytes));
    }

    RawTable run() {
        std::vector<std::uint32_t> chosen;
        for (std::uint32_t i = 0; i < given_.size(); ++i)
            if (orient(given_[i])) queue_.push({degree(given_[i], given_[i]), input, i});
        const bool truncated = problem_.goal == Completion::generators;
        for (std::size_t unread = queue_.size(); !queue_.empty() && (unread || !truncated);) {
            watch_.heed();
            const Pair pair = queue_.top();
            queue_.pop();
            T* const vector = vector_.data();
            if (pair.first == input)
                std::copy_n(given_[pair.second], basis_.stride(), vector), --unread;
            else
                basis_.subtract(vector, basis_[pair.first], basis_[pair.second]);
            if (!reduce(vector)) continue;
            if (pair.first == input) chosen.push_back(pair.second);
            add(vector);
        }
        if (truncated) return given_.write(chosen);
        chosen.clear();
        for (std::uint32_t i = 0; i < basis_.size(); ++i) {
            if (!index_.has(i)) continue;
            chosen.push_back(i);
            if (problem_.goal == Completion::reduced) reduce_tail(basis_[i]);
        }
        return basis_.write(chosen);
    }

private:
    // False if the vector is zero.
    ALGDOE_INLINE bool orient(T* vector) const {
        for (const int key : problem_.order) {
            const T& value = vector[key < 0 ? ~key : key];
            if (value == T(0)) continue;
            if (is_negative(value) != (key < 0)) basis_.negate(vector);
            return true;
        }
        return false;
    }

    Sum degree(const T* a, const T* b) const {
        Sum sum(0);
        for (int j = 0; j < variables_; ++j)
            if (const T power = std::max(a[j], b[j]); T(0) < power) sum = sum + weights_[j] * Sum(power);
        return sum;
    }

    ALGDOE_INLINE bool divides(const T* lead, const T* other) const {
        T excess = T(0);
        for (int j = 0; j < variables_; ++j) excess = std::max(excess, T(lead[j] - positive_part(other[j])));
        return excess == T(0);
    }

    ALGDOE_INLINE bool tails_meet(const T* a, const T* b) const {
        T least = T(0);
        for (int j = 0; j < variables_; ++j) least = std::min(least, T(std::max(a[j], b[j]) * bounded_[j]));
        return is_negative(least);
    }

    const T* divisor(const T* vector) {
        const T* found = nullptr;
        const auto accept = [&](std::size_t entry) { return divides(found = basis_[entry], vector); };
        return index_.find_divisor([&](int j) { return positive_part(vector[j]); }, accept) ? found : nullptr;
    }

    // Doubling the reducer keeps the number of steps logarithmic in the size of the entries.
    void subtract_often(T* vector, const T* reducer) {
        basis_.subtract(vector, vector, reducer);
        if (!divides(reducer, vector)) return;
        T* const multiple = multiple_.data();
        std::copy_n(reducer, basis_.stride(), multiple);
        do {
            basis_.subtract(vector, vector, multiple);
            for (int j = 0; j < basis_.stride(); ++j) multiple[j] = T(multiple[j] + multiple[j]);
        } while (divides(multiple, vector) && (basis_.check(multiple), true));
    }

    // False if the vector is not needed.
    bool reduce(T* vector) {
        while (orient(vector)) {
            const T* const reducer = divisor(vector);
            if (!reducer) return true;
            if (tails_meet(vector, reducer)) return false;
            watch_.heed();
            subtract_often(vector, reducer);
        }
        return false;
    }

    void reduce_tail(T* member) {
        T* const vector = vector_.data();
        std::copy_n(member, basis_.stride(), vector);
        basis_.negate(vector);
        while (const T* const reducer = divisor(vector)) {
            watch_.heed();
            subtract_often(vector, reducer);
        }
        basis_.negate(vector);
        std::copy_n(vector, basis_.stride(), member);
    }

    void add(const T* vector) {
        const auto lead = [&](int j) { return positive_part(vector[j]); };
        find_quotients(vector);
        const std::uint32_t number = basis_.push(vector);
        for (const Quotient& quotient : quotients_) {
            const T* const other = basis_[quotient.partner];
            bool leads_meet = false;
            for (int j = 0; j < variables_; ++j) leads_meet |= T(0) < std::min(vector[j], other[j]);
            if (leads_meet && !tails_meet(vector, other))
                queue_.push({degree(vector, other), number, quotient.partner});
        }
        index_.for_multiples(lead, [&](std::size_t entry) {
            if (divides(vector, basis_[entry])) index_.erase(entry);
        });
        index_.insert(lead);
        watch_.progress = number;
        if (given_.bytes() + basis_.bytes() + index_.bytes() + 3 * queue_.size() * sizeof(Pair) > problem_.memory)
            throw std::bad_alloc();
    }

    // The minimal quotients. Each one found strikes its multiples from the blocks still to come.
    void find_quotients(const T* vector) {
        quotients_.clear();
        rows_.clear();
        powers_.clear();
        for (std::size_t at = 0; at < index_.words(); at += MonomialIndex::block_words) {
            MonomialIndex::Block struck = index_.absent(at);
            const auto strike = [&](const Quotient& q) {
                if (q.rows != q.rows_end) struck.add_common(&rows_[q.rows], rows_.data() + q.rows_end, at);
            };
            for (std::size_t i = 0; i < quotients_.size() && (i % 8 || !struck.full()); ++i) strike(quotients_[i]);
            for (int w = 0; w < MonomialIndex::block_words; ++w) {
                while (const Word todo = ~struck.words[w]) {
                    struck.words[w] |= todo & (0 - todo);
                    if (const Quotient* fresh = offer(vector, std::uint32_t(64 * (at + w) + lowest_bit(todo))))
                        strike(*fresh);
                }
            }
        }
    }

    const Quotient* offer(const T* vector, std::uint32_t partner) {
        const std::uint32_t slot = std::uint32_t(powers_.size() / variables_);
        powers_.resize(powers_.size() + variables_);
        T* const power = &powers_[std::size_t(slot) * variables_];
        const T* const other = basis_[partner];
        for (int j = 0; j < variables_; ++j) power[j] = positive_part(T(other[j] - positive_part(vector[j])));
        Word support = 0;
        for (int j = 0; j < variables_; ++j) support |= Word(power[j] != T(0)) << (j & 63);
        const auto powers = [&](const Quotient& q) { return &powers_[std::size_t(q.slot) * variables_]; };
        for (const Quotient& q : quotients_) {
            if (q.support & ~support || !divides(powers(q), power)) continue;
            powers_.resize(powers_.size() - variables_);
            return nullptr;
        }
        const auto larger = [&](const Quotient& q) { return !(support & ~q.support) && divides(power, powers(q)); };
        quotients_.erase(std::remove_if(quotients_.begin(), quotients_.end(), larger), quotients_.end());
        Quotient fresh{support, partner, slot, std::uint32_t(rows_.size()), 0};
        for (int j = 0; j < variables_; ++j) {
            if (power[j] == T(0)) continue;
            rows_.push_back(index_.above(j, grade(T(other[j] - T(1)))));
            if (rows_.back()) continue;
            rows_.resize(fresh.rows);
            break;
        }
        fresh.rows_end = std::uint32_t(rows_.size());
        // Those with few variables strike the most, so they come first.
        const auto fewer = [](const Quotient& a, const Quotient& b) {
            return a.rows_end - a.rows < b.rows_end - b.rows;
        };
        return &*quotients_.insert(std::upper_bound(quotients_.begin(), quotients_.end(), fresh, fewer), fresh);
    }

    const IdealProblem& problem_;
    Watch& watch_;
    const int variables_;
    Vectors<T> given_, basis_;
    MonomialIndex index_;
    std::vector<T> vector_, multiple_, bounded_, powers_;
    std::vector<Sum> weights_;
    std::priority_queue<Pair> queue_;
    std::vector<Quotient> quotients_;
    std::vector<Row> rows_;
};

}  // namespace algdoe
