#include "table/intervals.h"

#include <algorithm>
#include <queue>

namespace symlight {

std::vector<Interval> flatten(std::vector<Interval> intervals) {
  // Input comes in long ascending runs, on which a merge sort is the quicker one.
  std::stable_sort(intervals.begin(), intervals.end(),
                   [](const Interval& a, const Interval& b) { return a.start < b.start; });
  auto byValue = [](const Interval& a, const Interval& b) { return a.value < b.value; };
  std::priority_queue<Interval, std::vector<Interval>, decltype(byValue)> open(byValue);

  std::vector<Interval> flat;
  flat.reserve(intervals.size() * 2);
  auto next = intervals.begin();
  int64_t at = 0;
  while (next != intervals.end() || !open.empty()) {
    if (open.empty()) at = next->start;
    while (next != intervals.end() && next->start == at) open.push(*next++);
    const Interval top = open.top();
    const int64_t end = next == intervals.end() ? top.end : std::min(top.end, next->start);
    if (!flat.empty() && flat.back().end == at && flat.back().value == top.value) {
      flat.back().end = end;
    } else {
      flat.push_back({at, end, top.value});
    }
    at = end;
    while (!open.empty() && open.top().end <= at) open.pop();
  }
  return flat;
}

}  // namespace symlight
