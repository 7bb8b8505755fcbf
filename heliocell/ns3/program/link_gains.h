// SPDX-License-Identifier: GPL-2.0-only
// The emulator's channels, as ns-3's propagation loss. A beam enters as one gain for each link.
#pragma once

#include <ns3/core-module.h>
#include <ns3/mobility-model.h>
#include <ns3/propagation-loss-model.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

namespace heliocell {

// Received power over noise power, by user and station. A link that is left out carries nothing.
using Gains = std::map<std::pair<int, int>, double>;

constexpr double kTxPowerDbm = 30, kNoiseFigureDb = 0;
// The channel passes over any link that loses more than this.
constexpr double kMostLossDb = 500;

// A node's position is only its name here: x is 0 for a station and 1 for a user, and y its number.
inline ns3::Vector PositionOf(bool isUser, int number) { return {1.0 * isUser, 1.0 * number, 0}; }

class LinkGains : public ns3::PropagationLossModel {
 public:
  static ns3::TypeId GetTypeId() {
    static auto id = ns3::TypeId("heliocell::LinkGains")
                         .SetParent<ns3::PropagationLossModel>()
                         .AddConstructor<LinkGains>();
    return id;
  }

  // LteHelper makes the instances, one for each direction, so what they share is static.
  static inline std::vector<int> stationOf;
  static inline int resourceBlocks = 0;
  static inline Gains onAir;
  // Whether users measure the serving link's gain, for a scheduler that goes by their reports.
  static inline bool fadesControl = false;

 private:
  static constexpr double kClearGain = 1000, kLeastGain = 1e-6;

  double DoCalcRxPower(double txPowerDbm, ns3::Ptr<ns3::MobilityModel> from,
                       ns3::Ptr<ns3::MobilityModel> to) const override {
    const bool isDownlink = from->GetPosition().x == 0;
    const int station = (isDownlink ? from : to)->GetPosition().y;
    const int user = (isDownlink ? to : from)->GetPosition().y;
    const double gain = GainOf(user, station, isDownlink);
    if (gain == 0) return txPowerDbm - 2 * kMostLossDb;
    const double noiseDbm = -174 + kNoiseFigureDb + 10 * std::log10(180e3 * resourceBlocks);
    return txPowerDbm + 10 * std::log10(gain) + noiseDbm - kTxPowerDbm;
  }

  // The uplink and the control region are heard clearly, and only within their own cell.
  static double GainOf(int user, int station, bool isDownlink) {
    const bool isOwn = stationOf[user] == station;
    const bool isControl = ns3::Simulator::Now().GetNanoSeconds() % 1'000'000 == 0;
    const auto link = onAir.find({user, station});
    if (!isDownlink || (isControl && (!fadesControl || link == onAir.end()))) {
      return isOwn ? kClearGain : 0;
    }
    if (link == onAir.end() || (isControl && !isOwn)) return 0;
    // A block that does not arrive at all would never be answered with a NACK.
    return isOwn ? std::max(link->second, kLeastGain) : link->second;
  }

  int64_t DoAssignStreams(int64_t) override { return 0; }
};

}  // namespace heliocell
