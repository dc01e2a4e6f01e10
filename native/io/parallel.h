#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sys/resource.h>
#endif

namespace symlight {

/// Lets the host's event loop have a core first. Only Linux gives each thread a priority of its
/// own.
inline void lowerOwnPriority() {
#ifdef __linux__
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + 10);
#endif
}

/// Calls `body(index, thread)` for indexes from 0 up, on at most `threads` threads, the caller's
/// included. Once a call returns false no more are begun. Returns how many were: always a prefix.
template <typename Body>
size_t parallelFor(size_t count, size_t threads, Body body) {
  std::atomic<size_t> next{0};
  std::atomic<bool> stop{false};
  std::exception_ptr failure;
  std::once_flag failed;
  auto work = [&](size_t thread) {
    try {
      while (!stop) {
        const size_t index = next++;
        if (index >= count || !body(index, thread)) stop = true;
      }
    } catch (...) {
      std::call_once(failed, [&] { failure = std::current_exception(); });
      stop = true;
    }
  };
  std::vector<std::thread> helpers;
  helpers.reserve(threads);
  while (helpers.size() + 1 < std::min(threads, count)) {
    try {
      helpers.emplace_back([&work, thread = helpers.size() + 1] {
        lowerOwnPriority();
        work(thread);
      });
    } catch (const std::system_error&) {
      break;  // The system gives no more threads; those that run do all the work.
    }
  }
  work(0);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
  return std::min(next.load(), count);
}

}  // namespace symlight
