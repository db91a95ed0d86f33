// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

#include <fcntl.h>
#include <fftw3.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <mutex>

namespace gr::isac::kernels {

namespace {

namespace fs = std::filesystem;

fs::path cache_folder()
{
    if (const char* cache = std::getenv("XDG_CACHE_HOME"); cache && *cache)
        return fs::path(cache) / "gr-isac";
    const char* home = std::getenv("HOME");
    return home && *home ? fs::path(home) / ".cache" / "gr-isac" : fs::path();
}

//! Holds the cache's lock, and loads the plans that it has.
class plan_cache
{
public:
    plan_cache() : d_folder(cache_folder())
    {
        if (d_folder.empty())
            return;
        fs::create_directories(d_folder, d_ignored);
        d_lock = open((d_folder / "fftw.lock").c_str(), O_CREAT | O_RDWR | O_CLOEXEC, 0666);
        if (!usable())
            return;
        flock(d_lock, LOCK_EX);
        fftwf_import_wisdom_from_filename((d_folder / "fftw.wisdom").c_str());
    }
    plan_cache(const plan_cache&) = delete;
    ~plan_cache()
    {
        if (usable())
            close(d_lock);
    }

    bool usable() const { return d_lock >= 0; }

    void save()
    {
        if (fftwf_export_wisdom_to_filename((d_folder / "fftw.new").c_str()))
            fs::rename(d_folder / "fftw.new", d_folder / "fftw.wisdom", d_ignored);
    }

private:
    fs::path d_folder;
    int d_lock = -1;
    std::error_code d_ignored; // A cache that fails costs only time.
};

void destroy(fftwf_plan plan)
{
    const std::scoped_lock planner(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

fft::fft(int size, int sign) : d_input(size), d_output(size), d_plan(nullptr, destroy)
{
    // FFTW's planner is global, so share gr-fft's lock. gr-fft also starts FFTW's threads, and
    // wisdom saved with them does not load without them.
    const std::scoped_lock planner(gr::fft::planner::mutex());
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);

    const auto plan = [&](unsigned effort) {
        d_plan.reset(fftwf_plan_dft_1d(size, reinterpret_cast<fftwf_complex*>(d_input.data()),
                                       reinterpret_cast<fftwf_complex*>(d_output.data()), sign,
                                       effort));
        return bool(d_plan);
    };
    constexpr int largest_measured = 1 << 16; // Measuring more takes many seconds.
    plan_cache cache;
    if (!cache.usable() || size > largest_measured)
        plan(FFTW_ESTIMATE);
    else if (!plan(FFTW_MEASURE | FFTW_WISDOM_ONLY) && plan(FFTW_MEASURE))
        cache.save();
    std::fill(d_input.begin(), d_input.end(), sample{});
}

const sample* fft::run()
{
    fftwf_execute(d_plan.get());
    return d_output.data();
}

} // namespace gr::isac::kernels
