// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

#include <cstdlib>
#include <mutex>

namespace gr::isac::kernels {

namespace {

void destroy(fftwf_plan plan)
{
    const std::scoped_lock planner(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

fft::fft(int size, int sign) : d_input(size), d_output(size), d_plan(nullptr, destroy)
{
    // FFTW's planner is global, so share gr-fft's lock. It would also take any plan that gr-fft
    // has measured, so those are set aside meanwhile.
    const std::scoped_lock planner(gr::fft::planner::mutex());
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    const std::unique_ptr<char, void (*)(void*)> measured(fftwf_export_wisdom_to_string(),
                                                          std::free);
    fftwf_forget_wisdom();
    d_plan.reset(fftwf_plan_dft_1d(size, reinterpret_cast<fftwf_complex*>(d_input.data()),
                                   reinterpret_cast<fftwf_complex*>(d_output.data()), sign,
                                   FFTW_ESTIMATE));
    if (measured)
        fftwf_import_wisdom_from_string(measured.get());
}

const sample* fft::run()
{
    fftwf_execute(d_plan.get());
    return d_output.data();
}

} // namespace gr::isac::kernels
