// SPDX-License-Identifier: GPL-3.0-or-later
#include "vector_code.h"

#include <atomic>
#include <cstdlib>
#include <stdexcept>

namespace gr::isac::kernels {

extern const vector_code plain_code;
#ifdef ISAC_X86_PATHS
extern const vector_code avx2_code, avx512_code;
#endif

namespace {

std::vector<const vector_code*> available()
{
    std::vector<const vector_code*> paths{&plain_code};
#ifdef ISAC_X86_PATHS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        paths.push_back(&avx2_code);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        paths.push_back(&avx512_code);
#endif
    return paths;
}

const vector_code* named(const std::string& name)
{
    std::string listed;
    for (const auto* path : available()) {
        if (name == path->name)
            return path;
        listed += std::string(" ") + path->name;
    }
    throw std::invalid_argument("no vector path '" + name + "'; this processor has:" + listed);
}

std::atomic<const vector_code*>& chosen()
{
    static const char* const wish = std::getenv("GR_ISAC_VECTOR_PATH");
    static std::atomic<const vector_code*> path{wish ? named(wish) : available().back()};
    return path;
}

} // namespace

const vector_code& vector_path()
{
    return *chosen();
}

std::vector<std::string> vector_paths()
{
    std::vector<std::string> names;
    for (const auto* path : available())
        names.emplace_back(path->name);
    return names;
}

void use_vector_path(const std::string& name)
{
    chosen() = named(name);
}

} // namespace gr::isac::kernels
