// SPDX-License-Identifier: GPL-2.0-only
// One user's HARQ processes, as seen from outside the scheduler that owns them.
#pragma once

#include <ns3/ff-mac-common.h>
#include <ns3/rr-ff-mac-scheduler.h>

#include <array>
#include <deque>
#include <optional>

namespace heliocell {

// These are macros in ns-3.37, and constants of its namespace in later releases.
namespace harq_limits {
using namespace ns3;
constexpr int kProcesses = HARQ_PROC_NUM, kTimeoutTtis = HARQ_DL_TIMEOUT;
}  // namespace harq_limits
using harq_limits::kProcesses, harq_limits::kTimeoutTtis;

class HarqLedger {
 public:
  void NoteBlock(int process, bool isNew, int64_t tti) {
    Process& each = processes_[process];
    each.sends = isNew ? 1 : each.sends + 1;
    each.sentAt = tti;
    if (isNew) newest_ = process;
  }

  void NotePayload(int bytes) { processes_[newest_].payloadBytes = bytes; }

  // Returns whether it is a NACK that must wait for the user's next turn.
  bool Hold(const ns3::DlInfoListElement_s& feedback) {
    Process& each = processes_[feedback.m_harqProcessId];
    const bool isNack = feedback.m_harqStatus.at(0) == ns3::DlInfoListElement_s::NACK;
    if (isNack && each.sends < kMostSends) {
      held_.push_back(feedback);
      return true;
    }
    each.sends = 0;
    return false;
  }

  std::optional<ns3::DlInfoListElement_s> Release() {
    if (held_.empty()) return {};
    auto oldest = held_.front();
    held_.pop_front();
    return oldest;
  }

  int HeldBytes() const {
    int bytes = 0;
    for (const auto& nack : held_) bytes += processes_[nack.m_harqProcessId].payloadBytes;
    return bytes;
  }

  // The scheduler takes a process to be free once it has been silent for kTimeoutTtis, which a
  // held one often is. A new block must not be put over one that is still being retransmitted.
  bool HasRoomForNewBlock(int64_t tti) const {
    for (int step = 1; step <= kProcesses; ++step) {
      const Process& next = processes_[(newest_ + step) % kProcesses];
      if (next.sends == 0) return true;
      if (next.sends > 1 || tti - next.sentAt >= kTimeoutTtis) return false;
    }
    return false;
  }

 private:
  static constexpr int kMostSends = 4;

  struct Process {
    int sends = 0;  // 0 while it is free
    int64_t sentAt = 0;
    int payloadBytes = 0;
  };

  std::array<Process, kProcesses> processes_;
  std::deque<ns3::DlInfoListElement_s> held_;
  int newest_ = 0;
};

}  // namespace heliocell
