// SPDX-License-Identifier: GPL-3.0-or-later
#include "interrupt.h"

#include <csignal>
#include <cstdio>
#include <ctime>
#include <exception>
#include <mutex>
#include <unistd.h>

namespace gr::isac::radio {
namespace {

struct sigaction former_interrupt, former_alarm;
unsigned grace_seconds = 0;
bool guarded = false;
volatile std::sig_atomic_t interrupted = 0;
timespec interrupted_at;

void give_up(int)
{
    constexpr char text[] = "error: the radio did not stop. Check that it no longer transmits.\n";
    [[maybe_unused]] const auto written = write(STDERR_FILENO, text, sizeof text - 1);
    _exit(128 + SIGINT);
}

void on_interrupt(int number)
{
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!interrupted) {
        interrupted = 1;
        interrupted_at = now;
        struct sigaction ending = {};
        ending.sa_handler = give_up;
        sigaction(SIGALRM, &ending, &former_alarm);
        alarm(grace_seconds);
    } else if (now.tv_sec - interrupted_at.tv_sec > (now.tv_nsec < interrupted_at.tv_nsec)) {
        give_up(number);
    }
    former_interrupt.sa_handler(number);
}

} // namespace

void guard_interrupt(unsigned grace_s)
{
    struct sigaction present = {};
    sigaction(SIGINT, nullptr, &present);
    if (guarded || present.sa_flags & SA_SIGINFO || present.sa_handler == SIG_DFL ||
        present.sa_handler == SIG_IGN)
        return;
    former_interrupt = present;
    grace_seconds = grace_s;
    interrupted = 0;
    guarded = true;
    present.sa_handler = on_interrupt;
    sigaction(SIGINT, &present, nullptr);
}

void unguard_interrupt()
{
    if (!guarded)
        return;
    guarded = false;
    sigaction(SIGINT, &former_interrupt, nullptr);
    if (interrupted) {
        alarm(0);
        sigaction(SIGALRM, &former_alarm, nullptr);
    }
}

void explain_abort(const std::string& cause)
{
    static std::string text;
    static std::once_flag once;
    if (guarded)
        std::call_once(once, [&] {
            text = "error: " + cause + "\n";
            std::set_terminate([] {
                std::fputs(text.c_str(), stderr);
                _exit(1);
            });
        });
}

} // namespace gr::isac::radio
