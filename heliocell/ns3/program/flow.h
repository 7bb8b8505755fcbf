// SPDX-License-Identifier: GPL-2.0-only
// One user's packets: into its station's PDCP, and out of its own.
#pragma once

#include <ns3/core-module.h>
#include <ns3/lte-module.h>

#include <cstring>
#include <deque>
#include <vector>

#include "commanded_scheduler.h"

namespace heliocell {

class Flow {
 public:
  static constexpr int kPdcpHeaderBytes = 2, kRlcHeaderBytes = 2;

  // What has happened since these were last cleared.
  std::vector<uint32_t> delivered;  // Packets are numbered from 0, leaving out those refused.
  std::vector<double> sinrs;        // of the blocks that reached it

  // `harq` is null under a scheduler of ns-3's own.
  Flow(ns3::Ptr<ns3::LteUeNetDevice> user, ns3::Ptr<ns3::LteEnbRrc> station, HarqLedger* harq,
       int packetBytes, int bufferPackets)
      : station_(station), harq_(harq), rnti_(user->GetRrc()->GetRnti()), packetBytes_(packetBytes) {
    const auto rlc = RlcOf(station, rnti_);
    rlc->SetAttribute("MaxTxBufferSize", ns3::UintegerValue(bufferPackets * SduBytes()));
    rlc->TraceConnectWithoutContext("TxPDU", ns3::MakeCallback(&Flow::OnPdu, this));
    rlc->TraceConnectWithoutContext("TxDrop", ns3::MakeCallback(&Flow::OnRefused, this));
    user->GetNas()->SetForwardUpCallback(ns3::MakeCallback(&Flow::OnDelivered, this));
    const auto sinr = ns3::Create<ns3::LteChunkProcessor>();
    sinr->AddCallback(ns3::MakeCallback(&Flow::OnSinr, this));
    user->GetPhy()->GetDownlinkSpectrumPhy()->AddDataSinrChunkProcessor(sinr);
  }

  // Null until the user's bearer has been set up.
  static ns3::Ptr<ns3::LteRlc> RlcOf(ns3::Ptr<ns3::LteEnbRrc> station, uint16_t rnti) {
    if (!rnti || !station->HasUeManager(rnti)) return nullptr;
    ns3::ObjectMapValue bearers;
    station->GetUeManager(rnti)->GetAttribute("DataRadioBearerMap", bearers);
    if (!bearers.GetN()) return nullptr;
    return ns3::DynamicCast<ns3::LteRadioBearerInfo>(bearers.Begin()->second)->m_rlc;
  }

  uint16_t Rnti() const { return rnti_; }
  int UnsentBytes() const { return unsentBytes_; }

  // Those that a turn could send: in the RLC's buffer, or in a block that has failed.
  double WaitingPackets() const {
    return 1.0 * (unsentBytes_ + (harq_ ? harq_->HeldBytes() : 0)) / SduBytes();
  }

  // Returns how many of them the buffer took.
  int Arrive(int packets) {
    std::vector<uint8_t> payload(packetBytes_);
    for (int taken = 0; taken < packets; ++taken) {
      std::memcpy(payload.data(), &admitted_, sizeof admitted_);
      const auto packet = ns3::Create<ns3::Packet>(payload.data(), payload.size());
      packet->AddPacketTag(ns3::EpsBearerTag(rnti_, kBearer));
      wasRefused_ = false;
      station_->SendData(packet);
      if (wasRefused_) return taken;
      ++admitted_;
      unsent_.push_back(SduBytes());
      unsentBytes_ += SduBytes();
    }
    return packets;
  }

 private:
  static constexpr uint8_t kBearer = 1;

  ns3::Ptr<ns3::LteEnbRrc> station_;
  HarqLedger* harq_;
  uint16_t rnti_;
  int packetBytes_;
  uint32_t admitted_ = 0;
  bool wasRefused_ = false;
  // The RLC reports its buffer only now and then, so this follows it: the bytes left of each packet.
  std::deque<int> unsent_;
  int unsentBytes_ = 0;

  int SduBytes() const { return packetBytes_ + kPdcpHeaderBytes; }

  // Each packet in a PDU but the last adds 12 bits to its header (3GPP TS 36.322, 6.2.1.3).
  void OnPdu(uint16_t, uint8_t, uint32_t pduBytes) {
    const int before = unsentBytes_;
    int left = pduBytes - kRlcHeaderBytes;
    for (int count = 1; left > 0 && !unsent_.empty(); ++count) {
      const int taken = std::min(left, unsent_.front());
      unsentBytes_ -= taken;
      if ((unsent_.front() -= taken) == 0) unsent_.pop_front();
      left -= taken + (count % 2 ? 2 : 1);
    }
    if (harq_) harq_->NotePayload(before - unsentBytes_);
  }

  void OnRefused(ns3::Ptr<const ns3::Packet>) { wasRefused_ = true; }

  void OnDelivered(ns3::Ptr<ns3::Packet> packet) {
    uint32_t number;
    packet->CopyData(reinterpret_cast<uint8_t*>(&number), sizeof number);
    delivered.push_back(number);
  }

  void OnSinr(const ns3::SpectrumValue& byResourceBlock) { sinrs.push_back(byResourceBlock[0]); }
};

}  // namespace heliocell
