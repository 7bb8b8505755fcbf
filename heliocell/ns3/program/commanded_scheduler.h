// SPDX-License-Identifier: GPL-2.0-only
// ns-3's round-robin scheduler, shown only the one user that the controller has named.
//
// The MAC talks to this class, which passes on all but three things: users' buffers, their CQI
// reports, and their NACKs. So HARQ, attachment and the uplink stay ns-3's own.
#pragma once

#include <ns3/lte-module.h>

#include <map>

#include "harq_ledger.h"

namespace heliocell {

class CommandedScheduler : public ns3::RrFfMacScheduler,
                           private ns3::FfMacSchedSapProvider,
                           private ns3::FfMacSchedSapUser {
 public:
  struct Turn {
    uint16_t rnti = 0;  // 0 is off
    uint8_t cqi = 0;
    int waitingBytes = 0;
  };

  static constexpr uint8_t kDataChannel = 3;

  static ns3::TypeId GetTypeId() {
    static auto id = ns3::TypeId("heliocell::CommandedScheduler")
                         .SetParent<ns3::RrFfMacScheduler>()
                         .AddConstructor<CommandedScheduler>();
    return id;
  }

  Turn turn;                                         // for the next TTI
  std::vector<std::pair<uint16_t, bool>> feedback;  // each RNTI and ACK heard, until it is cleared
  std::map<uint16_t, HarqLedger> harq;               // by RNTI

  ns3::FfMacSchedSapProvider* GetFfMacSchedSapProvider() override { return this; }

  void SetFfMacSchedSapUser(ns3::FfMacSchedSapUser* mac) override {
    mac_ = mac;
    RrFfMacScheduler::SetFfMacSchedSapUser(this);
  }

 private:
  ns3::FfMacSchedSapUser* mac_ = nullptr;

  ns3::FfMacSchedSapProvider& Inner() { return *RrFfMacScheduler::GetFfMacSchedSapProvider(); }
  static int64_t Tti() { return ns3::Simulator::Now().GetMilliSeconds(); }

  void SchedDlTriggerReq(const SchedDlTriggerReqParameters& asked) override {
    SchedDlTriggerReqParameters passed = asked;
    passed.m_dlInfoList.clear();
    for (const auto& each : asked.m_dlInfoList) {
      feedback.emplace_back(each.m_rnti, each.m_harqStatus.at(0) == ns3::DlInfoListElement_s::ACK);
      if (!harq[each.m_rnti].Hold(each)) passed.m_dlInfoList.push_back(each);
    }
    bool sendsNewBlock = false;
    if (turn.rnti) {
      // It goes last, as the scheduler ignores a user's feedback once it has given that user a block.
      if (const auto nack = harq[turn.rnti].Release()) {
        passed.m_dlInfoList.push_back(*nack);
      } else {
        sendsNewBlock = turn.waitingBytes > 0 && harq[turn.rnti].HasRoomForNewBlock(Tti());
      }
    }
    if (sendsNewBlock) {
      ShowBuffer(turn.waitingBytes);
      ShowCqi();
    }
    Inner().SchedDlTriggerReq(passed);
    if (sendsNewBlock) ShowBuffer(0);
  }

  void ShowBuffer(int bytes) {
    SchedDlRlcBufferReqParameters buffer{};
    buffer.m_rnti = turn.rnti;
    buffer.m_logicalChannelIdentity = kDataChannel;
    buffer.m_rlcTransmissionQueueSize = bytes;
    Inner().SchedDlRlcBufferReq(buffer);
  }

  void ShowCqi() {
    SchedDlCqiInfoReqParameters reports{};
    ns3::CqiListElement_s& report = reports.m_cqiList.emplace_back();
    report.m_rnti = turn.rnti;
    report.m_cqiType = ns3::CqiListElement_s::P10;
    report.m_wbCqi = {turn.cqi};
    Inner().SchedDlCqiInfoReq(reports);
  }

  void SchedDlConfigInd(const SchedDlConfigIndParameters& blocks) override {
    for (const auto& block : blocks.m_buildDataList) {
      harq[block.m_rnti].NoteBlock(block.m_dci.m_harqProcess, block.m_dci.m_ndi.at(0), Tti());
    }
    mac_->SchedDlConfigInd(blocks);
  }

  void SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& p) override {
    if (p.m_logicalChannelIdentity < kDataChannel) Inner().SchedDlRlcBufferReq(p);
  }

  // A user's own report is stale when its neighbours switch on and off in every TTI.
  void SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters&) override {}

  // The rest is passed on as it is.
  void SchedUlConfigInd(const SchedUlConfigIndParameters& p) override { mac_->SchedUlConfigInd(p); }
#define PASS_ON(Call) \
  void Call(const Call##Parameters& p) override { Inner().Call(p); }
  PASS_ON(SchedDlPagingBufferReq)
  PASS_ON(SchedDlMacBufferReq)
  PASS_ON(SchedDlRachInfoReq)
  PASS_ON(SchedUlTriggerReq)
  PASS_ON(SchedUlNoiseInterferenceReq)
  PASS_ON(SchedUlSrInfoReq)
  PASS_ON(SchedUlMacCtrlInfoReq)
  PASS_ON(SchedUlCqiInfoReq)
#undef PASS_ON
};

}  // namespace heliocell
