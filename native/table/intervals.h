#pragma once

#include <cstdint>
#include <vector>

namespace symlight {

/// Offsets from the image base; `end` is not included.
struct Range {
  int64_t start;
  int64_t end;
};

struct Interval {
  int64_t start;
  int64_t end;
  int64_t value;
};

/// Turns intervals that may overlap into sorted ones that do not. The greatest value wins.
std::vector<Interval> flatten(std::vector<Interval> intervals);

}  // namespace symlight
