// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/record.h>

#include <memory>
#include <new>
#include <vector>

struct fftwf_plan_s;

namespace gr::isac::kernels {

template <class T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    aligned_allocator() = default;
    template <class U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    T* allocate(size_t count)
    {
        return static_cast<T*>(operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* memory, size_t) { operator delete(memory, alignment); }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

//! Aligned for the widest path, which VOLK's allocator is not when VOLK lacks that path.
template <class T>
using aligned_vector = std::vector<T, aligned_allocator<T>>;

/*!
 * An unscaled FFTW transform of any size. gr-fft chooses its plans by timing them, and plans round
 * differently. These are chosen by rule, so that a seed gives the same bits in every process.
 */
class ISAC_API fft
{
public:
    //! `sign` is that of the exponent.
    fft(int size, int sign);

    //! All zeros at first, and left as it is by run().
    sample* input() { return d_input.data(); }
    const sample* run();

private:
    aligned_vector<sample> d_input, d_output;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::isac::kernels
