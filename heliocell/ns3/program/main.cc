// SPDX-License-Identifier: GPL-2.0-only
// ns-3's LTE stack, stepped one TTI at a time over standard input and output.
//
// It reads numbers, and writes one line of JSON in answer to each of these:
//
//   The band      resource blocks, seed, and 1 for ns-3's proportional-fair scheduler or else 0
//   The network   stations, users, the buffer in packets; for each user its station and packet size
//   Each TTI      for each station its user or -1, and a CQI; the number of gains, and for each a
//                 user, a station and the gain; for each user the packets that arrive afterwards
//
// A command is scheduled in its own TTI, and is on the air, with its gains, in the next.
#include <ns3/lte-module.h>
#include <ns3/mobility-module.h>
#include <sys/prctl.h>

#include <csignal>
#include <iostream>
#include <memory>
#include <sstream>
#include <utility>

#include "commanded_scheduler.h"
#include "flow.h"
#include "link_gains.h"

using namespace ns3;

namespace heliocell {

NS_OBJECT_ENSURE_REGISTERED(LinkGains);
NS_OBJECT_ENSURE_REGISTERED(CommandedScheduler);

constexpr int kMostAttachMs = 5000;

// The input ends when the run does.
template <typename Number = int>
Number Read() {
  Number value;
  if (!(std::cin >> value)) std::_Exit(std::cin.eof() ? 0 : 1);
  return value;
}

// A JSON list.
class List {
 public:
  template <typename Value>
  void Add(const Value& value) {
    text_ << (text_.tellp() > 0 ? "," : "") << value;
  }

  template <typename... Values>
  void AddRow(const Values&... values) {
    List row;
    (row.Add(values), ...);
    Add(row.Take());
  }

  std::string Take() { return "[" + std::exchange(text_, {}).str() + "]"; }

 private:
  std::ostringstream text_;
};

// The scheduler deals in whole groups of resource blocks (3GPP TS 36.213, table 7.1.6.1-1).
int UsableBlocks(int blocks) {
  const int group = blocks < 10 ? 1 : blocks < 26 ? 2 : blocks < 63 ? 3 : 4;
  return blocks / group * group;
}

void Configure(int resourceBlocks, int seed, bool isCommanded) {
  RngSeedManager::SetRun(seed);
  LinkGains::resourceBlocks = resourceBlocks;
  LinkGains::fadesControl = !isCommanded;
  const std::pair<std::string, std::string> defaults[] = {
      {"LteEnbNetDevice::DlBandwidth", std::to_string(resourceBlocks)},
      {"LteEnbNetDevice::UlBandwidth", "25"},
      {"LteEnbPhy::TxPower", std::to_string(kTxPowerDbm)},
      {"LteEnbPhy::MacToChannelDelay", "1"},
      {"LteEnbRrc::EpsBearerToRlcMapping", "RlcUmAlways"},
      {"LteEnbRrc::SrsPeriodicity", "320"},
      {"LteUePhy::TxPower", std::to_string(kTxPowerDbm)},
      {"LteUePhy::NoiseFigure", std::to_string(kNoiseFigureDb)},
      {"LteUePhy::EnableUplinkPowerControl", "false"},
      // Otherwise a user under a stronger neighbour leaves its cell after 2 s.
      {"LteUePhy::EnableRlfDetection", "false"},
      {"LteUePhy::DownlinkCqiPeriodicity", isCommanded ? "1000ms" : "1ms"},
      {"LteSpectrumPhy::CtrlErrorModelEnabled", "false"},
      {"SpectrumChannel::MaxLossDb", std::to_string(kMostLossDb)},
  };
  for (const auto& [name, value] : defaults) Config::SetDefault("ns3::" + name, StringValue(value));
  // Later releases refuse packets while the oldest is overdue. ns-3.37 has no such attribute.
  Config::SetDefaultFailSafe("ns3::LteRlcUm::EnablePdcpDiscarding", BooleanValue(false));
}

// For CQI 1 to 15: the largest packet that one block carries.
void WriteLargestPackets(int resourceBlocks) {
  const auto amc = CreateObject<LteAmc>();
  List sizes;
  for (int cqi = 1; cqi <= 15; ++cqi) {
    const int bits = amc->GetDlTbSizeFromMcs(amc->GetMcsFromCqi(cqi), UsableBlocks(resourceBlocks));
    sizes.Add(bits / 8 - Flow::kRlcHeaderBytes - Flow::kPdcpHeaderBytes);
  }
  std::cout << sizes.Take() << std::endl;
}

class LteNetwork {
 public:
  explicit LteNetwork(bool isCommanded) {
    const int stations = Read(), users = Read(), bufferPackets = Read();
    std::vector<int> packetBytes;
    for (int user = 0; user < users; ++user) {
      LinkGains::stationOf.push_back(Read());
      packetBytes.push_back(Read());
    }
    lte_->SetAttribute("PathlossModel", StringValue("heliocell::LinkGains"));
    lte_->SetSchedulerType(isCommanded ? "heliocell::CommandedScheduler" : "ns3::PfFfMacScheduler");
    stations_ = lte_->InstallEnbDevice(MakeNodes(stations, false));
    users_ = lte_->InstallUeDevice(MakeNodes(users, true));
    Attach();
    for (int station = 0; station < stations; ++station) {
      const auto carrier = DynamicCast<ComponentCarrierEnb>(Station(station)->GetCcMap().at(0));
      schedulers_.push_back(DynamicCast<CommandedScheduler>(carrier->GetFfMacScheduler()));
      Station(station)->GetPhy()->TraceConnectWithoutContext(
          "DlPhyTransmission", MakeBoundCallback(&LteNetwork::OnBlock, this, station));
    }
    for (int user = 0; user < users; ++user) {
      const int station = LinkGains::stationOf[user];
      const uint16_t rnti = User(user)->GetRrc()->GetRnti();
      HarqLedger* harq = isCommanded ? &schedulers_[station]->harq[rnti] : nullptr;
      flows_.push_back(std::make_unique<Flow>(User(user), Station(station)->GetRrc(), harq,
                                              packetBytes[user], bufferPackets));
      userOf_[{station, rnti}] = user;
    }
    std::cout << "{}" << std::endl;
  }

  void Step() {
    ReadCommands();
    RunOneTti();
    List admitted, waiting, delivered, sinrs, feedback;
    for (size_t user = 0; user < flows_.size(); ++user) {
      Flow& flow = *flows_[user];
      admitted.Add(flow.Arrive(Read()));
      waiting.Add(flow.WaitingPackets());
      for (const auto number : std::exchange(flow.delivered, {})) delivered.AddRow(user, number);
      for (const auto sinr : std::exchange(flow.sinrs, {})) sinrs.AddRow(user, sinr);
    }
    for (size_t station = 0; station < schedulers_.size() && schedulers_[station]; ++station) {
      for (const auto& [rnti, isAck] : std::exchange(schedulers_[station]->feedback, {})) {
        feedback.AddRow(userOf_.at({station, rnti}), isAck);
      }
    }
    std::cout << "{\"admitted\":" << admitted.Take() << ",\"waiting\":" << waiting.Take()
              << ",\"delivered\":" << delivered.Take() << ",\"blocks\":" << blocks_.Take()
              << ",\"sinrs\":" << sinrs.Take() << ",\"feedback\":" << feedback.Take() << "}"
              << std::endl;
  }

 private:
  Ptr<LteHelper> lte_ = CreateObject<LteHelper>();
  NetDeviceContainer stations_, users_;
  std::vector<Ptr<CommandedScheduler>> schedulers_;  // null under ns-3's own
  std::vector<std::unique_ptr<Flow>> flows_;
  std::map<std::pair<int, uint16_t>, int> userOf_;  // by station and RNTI
  Gains scheduled_;
  List blocks_;

  Ptr<LteEnbNetDevice> Station(int n) { return DynamicCast<LteEnbNetDevice>(stations_.Get(n)); }
  Ptr<LteUeNetDevice> User(int n) { return DynamicCast<LteUeNetDevice>(users_.Get(n)); }

  static NodeContainer MakeNodes(int count, bool areUsers) {
    NodeContainer nodes(count);
    for (int number = 0; number < count; ++number) {
      const auto place = CreateObject<ConstantPositionMobilityModel>();
      place->SetPosition(PositionOf(areUsers, number));
      nodes.Get(number)->AggregateObject(place);
    }
    return nodes;
  }

  // There is no core network, so packets enter at a station's RRC.
  void Attach() {
    for (uint32_t user = 0; user < users_.GetN(); ++user) {
      User(user)->GetRrc()->SetUseRlcSm(false);
      lte_->Attach(User(user), Station(LinkGains::stationOf[user]));
      lte_->ActivateDataRadioBearer(User(user), EpsBearer(EpsBearer::NGBR_VIDEO_TCP_DEFAULT));
    }
    for (uint32_t user = 0; user < users_.GetN(); ++user) {
      const auto station = Station(LinkGains::stationOf[user])->GetRrc();
      while (!Flow::RlcOf(station, User(user)->GetRrc()->GetRnti())) {
        NS_ABORT_MSG_IF(Simulator::Now() > MilliSeconds(kMostAttachMs), "a user did not attach");
        RunOneTti();
      }
    }
    for (int settling = 0; settling < 20; ++settling) RunOneTti();
  }

  void ReadCommands() {
    for (const auto& scheduler : schedulers_) {
      const int user = Read();
      const uint8_t cqi = Read();
      if (!scheduler) continue;
      scheduler->turn = {};
      if (user >= 0) scheduler->turn = {flows_[user]->Rnti(), cqi, flows_[user]->UnsentBytes()};
    }
    LinkGains::onAir = std::exchange(scheduled_, {});
    for (int count = Read(); count > 0; --count) {
      const int user = Read(), station = Read();
      scheduled_[{user, station}] = Read<double>();
    }
  }

  // A block is decoded in a TTI's last nanosecond. The stop must come after that, in the same one.
  static void RunOneTti() {
    const Time end = MilliSeconds((Simulator::Now() + NanoSeconds(1)).GetMilliSeconds() + 1);
    Simulator::Schedule(end - NanoSeconds(1) - Simulator::Now(), [] { Simulator::Stop(Time(0)); });
    Simulator::Run();
  }

  static void OnBlock(LteNetwork* self, int station, PhyTransmissionStatParameters block) {
    const bool isRetransmission = block.m_ndi == 0;
    const int bits = 8 * block.m_size;
    static const auto amc = CreateObject<LteAmc>();
    int resourceBlocks = 1;
    while (amc->GetDlTbSizeFromMcs(block.m_mcs, resourceBlocks) < bits) ++resourceBlocks;
    self->blocks_.AddRow(self->userOf_.at({station, block.m_rnti}), isRetransmission, resourceBlocks);
  }
};

}  // namespace heliocell

int main() {
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // Even if it hangs, it must not outlive the emulator.
  std::ios::sync_with_stdio(false);
  const int resourceBlocks = heliocell::Read(), seed = heliocell::Read();
  const bool isCommanded = !heliocell::Read();
  heliocell::Configure(resourceBlocks, seed, isCommanded);
  heliocell::WriteLargestPackets(resourceBlocks);
  heliocell::LteNetwork network(isCommanded);
  for (;;) network.Step();
}
