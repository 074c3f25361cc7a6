<?xml version="1.0" encoding="UTF-8"?>
<!-- The part of FIX 4.4 that the Birzha gateway takes or sends, with the Moscow Exchange's own tags and values. -->
<fix type="FIX" major="4" minor="4" servicepack="0">
 <header>
  <field name="BeginString" required="Y"/>
  <field name="BodyLength" required="Y"/>
  <field name="MsgType" required="Y"/>
  <field name="SenderCompID" required="Y"/>
  <field name="TargetCompID" required="Y"/>
  <field name="OnBehalfOfCompID" required="N"/>
  <field name="DeliverToCompID" required="N"/>
  <field name="MsgSeqNum" required="Y"/>
  <field name="SenderSubID" required="N"/>
  <field name="SenderLocationID" required="N"/>
  <field name="TargetSubID" required="N"/>
  <field name="TargetLocationID" required="N"/>
  <field name="OnBehalfOfSubID" required="N"/>
  <field name="OnBehalfOfLocationID" required="N"/>
  <field name="DeliverToSubID" required="N"/>
  <field name="DeliverToLocationID" required="N"/>
  <field name="PossDupFlag" required="N"/>
  <field name="PossResend" required="N"/>
  <field name="SendingTime" required="Y"/>
  <field name="OrigSendingTime" required="N"/>
 </header>
 <trailer>
  <field name="CheckSum" required="Y"/>
 </trailer>
 <messages>
  <message name="Heartbeat" msgtype="0" msgcat="admin">
   <field name="TestReqID" required="N"/>
  </message>
  <message name="TestRequest" msgtype="1" msgcat="admin">
   <field name="TestReqID" required="Y"/>
  </message>
  <message name="ResendRequest" msgtype="2" msgcat="admin">
   <field name="BeginSeqNo" required="Y"/>
   <field name="EndSeqNo" required="Y"/>
  </message>
  <message name="Reject" msgtype="3" msgcat="admin">
   <field name="RefSeqNum" required="Y"/>
   <field name="RefTagID" required="N"/>
   <field name="RefMsgType" required="N"/>
   <field name="SessionRejectReason" required="N"/>
   <field name="Text" required="N"/>
  </message>
  <message name="SequenceReset" msgtype="4" msgcat="admin">
   <field name="GapFillFlag" required="N"/>
   <field name="NewSeqNo" required="Y"/>
  </message>
  <message name="Logout" msgtype="5" msgcat="admin">
   <field name="SessionStatus" required="N"/>
   <field name="Text" required="N"/>
  </message>
  <message name="Logon" msgtype="A" msgcat="admin">
   <field name="EncryptMethod" required="Y"/>
   <field name="HeartBtInt" required="Y"/>
   <field name="ResetSeqNumFlag" required="N"/>
   <field name="Username" required="N"/>
   <field name="Password" required="N"/>
   <field name="NewPassword" required="N"/>
   <field name="SessionStatus" required="N"/>
   <field name="CancelOnDisconnect" required="N"/>
   <field name="LanguageID" required="N"/>
  </message>
  <message name="BusinessMessageReject" msgtype="j" msgcat="app">
   <field name="RefSeqNum" required="N"/>
   <field name="RefMsgType" required="Y"/>
   <field name="BusinessRejectRefID" required="N"/>
   <field name="BusinessRejectReason" required="Y"/>
   <field name="Text" required="N"/>
  </message>
  <message name="TradingSessionStatus" msgtype="h" msgcat="app">
   <field name="TradingSessionID" required="Y"/>
   <field name="TradSesStatus" required="Y"/>
   <field name="Text" required="N"/>
  </message>
  <message name="NewOrderSingle" msgtype="D" msgcat="app">
   <field name="ClOrdID" required="Y"/>
   <field name="SecondaryClOrdID" required="N"/>
   <group name="NoPartyIDs" required="N">
    <field name="PartyID" required="N"/>
    <field name="PartyIDSource" required="N"/>
    <field name="PartyRole" required="N"/>
   </group>
   <field name="Account" required="N"/>
   <field name="MaxFloor" required="N"/>
   <group name="NoTradingSessions" required="N">
    <field name="TradingSessionID" required="N"/>
   </group>
   <field name="Symbol" required="Y"/>
   <field name="Side" required="Y"/>
   <field name="TransactTime" required="Y"/>
   <field name="OrderQty" required="N"/>
   <field name="CashOrderQty" required="N"/>
   <field name="OrdType" required="Y"/>
   <field name="Price" required="N"/>
   <field name="StopPx" required="N"/>
   <field name="TimeInForce" required="N"/>
   <field name="ExpireDate" required="N"/>
   <field name="ComplianceID" required="N"/>
   <field name="OrderCapacity" required="N"/>
   <field name="OrderRestrictions" required="N"/>
   <field name="TradeThruTime" required="N"/>
  </message>
  <message name="OrderCancelRequest" msgtype="F" msgcat="app">
   <field name="OrigClOrdID" required="N"/>
   <field name="OrderID" required="N"/>
   <field name="ClOrdID" required="Y"/>
   <field name="Symbol" required="N"/>
   <field name="Side" required="N"/>
   <field name="TransactTime" required="N"/>
   <field name="OrderQty" required="N"/>
  </message>
  <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
   <field name="OrderID" required="N"/>
   <field name="OrigClOrdID" required="N"/>
   <field name="ClOrdID" required="Y"/>
   <field name="SecondaryClOrdID" required="N"/>
   <group name="NoPartyIDs" required="N">
    <field name="PartyID" required="N"/>
    <field name="PartyIDSource" required="N"/>
    <field name="PartyRole" required="N"/>
   </group>
   <field name="Account" required="N"/>
   <field name="MaxFloor" required="N"/>
   <group name="NoTradingSessions" required="N">
    <field name="TradingSessionID" required="N"/>
   </group>
   <field name="Symbol" required="N"/>
   <field name="Side" required="N"/>
   <field name="TransactTime" required="N"/>
   <field name="OrderQty" required="Y"/>
   <field name="CashOrderQty" required="N"/>
   <field name="OrdType" required="N"/>
   <field name="Price" required="N"/>
   <field name="StopPx" required="N"/>
   <field name="TimeInForce" required="N"/>
   <field name="ExpireDate" required="N"/>
   <field name="ComplianceID" required="N"/>
   <field name="OrderCapacity" required="N"/>
   <field name="OrderRestrictions" required="N"/>
   <field name="TradeThruTime" required="N"/>
   <field name="CancelOrigOnReject" required="N"/>
  </message>
  <message name="OrderMassCancelRequest" msgtype="q" msgcat="app">
   <field name="ClOrdID" required="Y"/>
   <field name="SecondaryClOrdID" required="N"/>
   <field name="MassCancelRequestType" required="Y"/>
   <field name="TradingSessionID" required="N"/>
   <field name="Symbol" required="N"/>
   <field name="Side" required="N"/>
   <field name="TransactTime" required="N"/>
   <field name="Account" required="N"/>
   <group name="NoPartyIDs" required="N">
    <field name="PartyID" required="N"/>
    <field name="PartyIDSource" required="N"/>
    <field name="PartyRole" required="N"/>
   </group>
  </message>
  <message name="OrderStatusRequest" msgtype="H" msgcat="app">
   <field name="OrderID" required="N"/>
   <field name="ClOrdID" required="N"/>
   <field name="OrdStatusReqID" required="N"/>
   <field name="Symbol" required="N"/>
   <field name="Side" required="N"/>
  </message>
  <message name="ExecutionReport" msgtype="8" msgcat="app">
   <field name="OrderID" required="Y"/>
   <field name="SecondaryOrderID" required="N"/>
   <field name="SecondaryClOrdID" required="N"/>
   <field name="SecondaryExecID" required="N"/>
   <field name="ClOrdID" required="N"/>
   <field name="OrigClOrdID" required="N"/>
   <field name="OrdStatusReqID" required="N"/>
   <group name="NoPartyIDs" required="N">
    <field name="PartyID" required="N"/>
    <field name="PartyIDSource" required="N"/>
    <field name="PartyRole" required="N"/>
   </group>
   <field name="ExecID" required="Y"/>
   <field name="ExecRefID" required="N"/>
   <field name="ExecType" required="Y"/>
   <field name="OrdStatus" required="Y"/>
   <field name="OrdRejReason" required="N"/>
   <field name="ExecRestatementReason" required="N"/>
   <field name="Account" required="N"/>
   <field name="Symbol" required="Y"/>
   <field name="Side" required="Y"/>
   <field name="OrderQty" required="N"/>
   <field name="CashOrderQty" required="N"/>
   <field name="OrdType" required="N"/>
   <field name="Price" required="N"/>
   <field name="StopPx" required="N"/>
   <field name="TimeInForce" required="N"/>
   <field name="ExpireDate" required="N"/>
   <field name="OrderCapacity" required="N"/>
   <field name="OrderRestrictions" required="N"/>
   <field name="LastQty" required="N"/>
   <field name="LastPx" required="N"/>
   <field name="TradingSessionID" required="N"/>
   <field name="LeavesQty" required="Y"/>
   <field name="CumQty" required="Y"/>
   <field name="AvgPx" required="Y"/>
   <field name="TransactTime" required="N"/>
   <field name="MaxFloor" required="N"/>
   <field name="Text" required="N"/>
   <field name="LastLiquidityInd" required="N"/>
   <field name="TransactMicroseconds" required="N"/>
   <field name="OrigOrderID" required="N"/>
  </message>
  <message name="OrderCancelReject" msgtype="9" msgcat="app">
   <field name="OrderID" required="Y"/>
   <field name="ClOrdID" required="Y"/>
   <field name="OrigClOrdID" required="Y"/>
   <field name="OrdStatus" required="Y"/>
   <field name="CxlRejResponseTo" required="Y"/>
   <field name="CxlRejReason" required="N"/>
   <field name="Text" required="N"/>
  </message>
  <message name="OrderMassCancelReport" msgtype="r" msgcat="app">
   <field name="ClOrdID" required="N"/>
   <field name="SecondaryClOrdID" required="N"/>
   <field name="OrderID" required="Y"/>
   <field name="MassCancelRequestType" required="Y"/>
   <field name="MassCancelResponse" required="Y"/>
   <field name="MassCancelRejectReason" required="N"/>
   <field name="TotalAffectedOrders" required="N"/>
   <field name="Symbol" required="N"/>
   <field name="Side" required="N"/>
   <field name="Text" required="N"/>
  </message>
  <message name="TradeCaptureReport" msgtype="AE" msgcat="app">
   <field name="TradeReportID" required="Y"/>
   <field name="TradeReportTransType" required="N"/>
   <field name="TrdType" required="N"/>
   <field name="ExecType" required="N"/>
   <field name="TradeReportRefID" required="N"/>
   <field name="TrdMatchID" required="N"/>
   <field name="ExecID" required="N"/>
   <field name="PreviouslyReported" required="Y"/>
   <field name="Symbol" required="Y"/>
   <field name="LastQty" required="Y"/>
   <field name="LastPx" required="Y"/>
   <field name="TradeDate" required="Y"/>
   <field name="TransactTime" required="Y"/>
   <field name="SettlDate" required="N"/>
   <group name="NoSides" required="Y">
    <field name="Side" required="Y"/>
    <field name="OrderID" required="Y"/>
    <field name="SecondaryOrderID" required="N"/>
    <field name="ClOrdID" required="N"/>
    <field name="SecondaryClOrdID" required="N"/>
    <group name="NoPartyIDs" required="N">
     <field name="PartyID" required="N"/>
     <field name="PartyIDSource" required="N"/>
     <field name="PartyRole" required="N"/>
    </group>
    <field name="Account" required="N"/>
    <field name="Currency" required="N"/>
    <field name="TradingSessionID" required="N"/>
    <field name="GrossTradeAmt" required="N"/>
    <field name="AccruedInterestAmt" required="N"/>
    <field name="Text" required="N"/>
   </group>
  </message>
  <message name="MarketDataRequest" msgtype="V" msgcat="app">
   <field name="MDReqID" required="Y"/>
   <field name="SubscriptionRequestType" required="Y"/>
   <field name="MarketDepth" required="Y"/>
   <field name="MDUpdateType" required="N"/>
   <field name="AggregatedBook" required="N"/>
   <group name="NoMDEntryTypes" required="Y">
    <field name="MDEntryType" required="Y"/>
   </group>
   <group name="NoRelatedSym" required="Y">
    <field name="Symbol" required="Y"/>
   </group>
   <group name="NoTradingSessions" required="N">
    <field name="TradingSessionID" required="N"/>
   </group>
  </message>
  <message name="MarketDataSnapshotFullRefresh" msgtype="W" msgcat="app">
   <field name="MDReqID" required="N"/>
   <field name="Symbol" required="Y"/>
   <group name="NoMDEntries" required="Y">
    <field name="MDEntryType" required="Y"/>
    <field name="MDEntryPx" required="N"/>
    <field name="MDEntrySize" required="N"/>
    <field name="MDEntryDate" required="N"/>
    <field name="MDEntryTime" required="N"/>
    <field name="OpenCloseSettlFlag" required="N"/>
   </group>
  </message>
  <message name="MarketDataIncrementalRefresh" msgtype="X" msgcat="app">
   <field name="MDReqID" required="N"/>
   <group name="NoMDEntries" required="Y">
    <field name="MDUpdateAction" required="Y"/>
    <field name="DeleteReason" required="N"/>
    <field name="MDEntryType" required="N"/>
    <field name="MDEntryID" required="N"/>
    <field name="Symbol" required="N"/>
    <field name="MDEntryPx" required="N"/>
    <field name="MDEntrySize" required="N"/>
    <field name="MDEntryDate" required="N"/>
    <field name="MDEntryTime" required="N"/>
    <field name="OpenCloseSettlFlag" required="N"/>
   </group>
  </message>
  <message name="MarketDataRequestReject" msgtype="Y" msgcat="app">
   <field name="MDReqID" required="Y"/>
   <field name="MDReqRejReason" required="N"/>
   <field name="Text" required="N"/>
  </message>
  <message name="SecurityListRequest" msgtype="x" msgcat="app">
   <field name="SecurityReqID" required="Y"/>
   <field name="SecurityListRequestType" required="Y"/>
   <field name="Symbol" required="N"/>
   <field name="Product" required="N"/>
   <field name="SecurityType" required="N"/>
   <field name="TradingSessionID" required="N"/>
   <field name="SubscriptionRequestType" required="N"/>
  </message>
  <message name="SecurityList" msgtype="y" msgcat="app">
   <field name="SecurityReqID" required="Y"/>
   <field name="SecurityResponseID" required="Y"/>
   <field name="SecurityRequestResult" required="Y"/>
   <field name="TotNoRelatedSym" required="N"/>
   <field name="LastFragment" required="N"/>
   <group name="NoRelatedSym" required="N">
    <field name="Symbol" required="N"/>
    <field name="Product" required="N"/>
    <field name="SecurityType" required="N"/>
    <field name="MaturityDate" required="N"/>
    <field name="SecurityDesc" required="N"/>
    <group name="NoInstrAttrib" required="N">
     <field name="InstrAttribType" required="N"/>
     <field name="InstrAttribValue" required="N"/>
    </group>
    <field name="Currency" required="N"/>
    <field name="RoundLot" required="N"/>
    <field name="TradingSessionID" required="N"/>
    <field name="Text" required="N"/>
   </group>
  </message>
 </messages>
 <components/>
 <fields>
  <field number="1" name="Account" type="STRING"/>
  <field number="6" name="AvgPx" type="PRICE"/>
  <field number="7" name="BeginSeqNo" type="SEQNUM"/>
  <field number="8" name="BeginString" type="STRING"/>
  <field number="9" name="BodyLength" type="LENGTH"/>
  <field number="10" name="CheckSum" type="STRING"/>
  <field number="11" name="ClOrdID" type="STRING"/>
  <field number="14" name="CumQty" type="QTY"/>
  <field number="15" name="Currency" type="CURRENCY"/>
  <field number="16" name="EndSeqNo" type="SEQNUM"/>
  <field number="17" name="ExecID" type="STRING"/>
  <field number="19" name="ExecRefID" type="STRING"/>
  <field number="31" name="LastPx" type="PRICE"/>
  <field number="32" name="LastQty" type="QTY"/>
  <field number="34" name="MsgSeqNum" type="SEQNUM"/>
  <field number="35" name="MsgType" type="STRING">
   <value enum="0" description="HEARTBEAT"/>
   <value enum="1" description="TEST_REQUEST"/>
   <value enum="2" description="RESEND_REQUEST"/>
   <value enum="3" description="REJECT"/>
   <value enum="4" description="SEQUENCE_RESET"/>
   <value enum="5" description="LOGOUT"/>
   <value enum="A" description="LOGON"/>
   <value enum="j" description="BUSINESS_MESSAGE_REJECT"/>
   <value enum="h" description="TRADING_SESSION_STATUS"/>
   <value enum="D" description="NEW_ORDER_SINGLE"/>
   <value enum="F" description="ORDER_CANCEL_REQUEST"/>
   <value enum="G" description="ORDER_CANCEL_REPLACE_REQUEST"/>
   <value enum="q" description="ORDER_MASS_CANCEL_REQUEST"/>
   <value enum="H" description="ORDER_STATUS_REQUEST"/>
   <value enum="8" description="EXECUTION_REPORT"/>
   <value enum="9" description="ORDER_CANCEL_REJECT"/>
   <value enum="r" description="ORDER_MASS_CANCEL_REPORT"/>
   <value enum="AE" description="TRADE_CAPTURE_REPORT"/>
   <value enum="V" description="MARKET_DATA_REQUEST"/>
   <value enum="W" description="MARKET_DATA_SNAPSHOT_FULL_REFRESH"/>
   <value enum="X" description="MARKET_DATA_INCREMENTAL_REFRESH"/>
   <value enum="Y" description="MARKET_DATA_REQUEST_REJECT"/>
   <value enum="x" description="SECURITY_LIST_REQUEST"/>
   <value enum="y" description="SECURITY_LIST"/>
  </field>
  <field number="36" name="NewSeqNo" type="SEQNUM"/>
  <field number="37" name="OrderID" type="STRING"/>
  <field number="38" name="OrderQty" type="QTY"/>
  <field number="39" name="OrdStatus" type="CHAR">
   <value enum="0" description="NEW"/>
   <value enum="1" description="PARTIALLY_FILLED"/>
   <value enum="2" description="FILLED"/>
   <value enum="3" description="DONE_FOR_DAY"/>
   <value enum="4" description="CANCELED"/>
   <value enum="8" description="REJECTED"/>
  </field>
  <field number="40" name="OrdType" type="CHAR"/>
  <field number="41" name="OrigClOrdID" type="STRING"/>
  <field number="43" name="PossDupFlag" type="BOOLEAN"/>
  <field number="44" name="Price" type="PRICE"/>
  <field number="45" name="RefSeqNum" type="SEQNUM"/>
  <field number="49" name="SenderCompID" type="STRING"/>
  <field number="50" name="SenderSubID" type="STRING"/>
  <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
  <field number="54" name="Side" type="CHAR"/>
  <field number="55" name="Symbol" type="STRING"/>
  <field number="56" name="TargetCompID" type="STRING"/>
  <field number="57" name="TargetSubID" type="STRING"/>
  <field number="58" name="Text" type="STRING"/>
  <field number="59" name="TimeInForce" type="CHAR">
   <value enum="0" description="DAY"/>
   <value enum="1" description="GOOD_TILL_CANCEL"/>
   <value enum="3" description="IMMEDIATE_OR_CANCEL"/>
   <value enum="4" description="FILL_OR_KILL"/>
   <value enum="6" description="GOOD_TILL_DATE"/>
   <value enum="7" description="AT_THE_CLOSE"/>
  </field>
  <field number="60" name="TransactTime" type="UTCTIMESTAMP"/>
  <field number="64" name="SettlDate" type="LOCALMKTDATE"/>
  <field number="75" name="TradeDate" type="LOCALMKTDATE"/>
  <field number="97" name="PossResend" type="BOOLEAN"/>
  <field number="98" name="EncryptMethod" type="INT">
   <value enum="0" description="NONE"/>
  </field>
  <field number="99" name="StopPx" type="PRICE"/>
  <field number="102" name="CxlRejReason" type="INT">
   <value enum="0" description="TOO_LATE"/>
   <value enum="1" description="UNKNOWN_ORDER"/>
   <value enum="6" description="DUPLICATE"/>
   <value enum="99" description="OTHER"/>
  </field>
  <field number="103" name="OrdRejReason" type="INT">
   <value enum="1" description="UNKNOWN_SYMBOL"/>
   <value enum="3" description="EXCEEDS_LIMIT"/>
   <value enum="5" description="UNKNOWN_ORDER"/>
   <value enum="6" description="DUPLICATE"/>
   <value enum="11" description="UNSUPPORTED"/>
   <value enum="13" description="INCORRECT_QUANTITY"/>
   <value enum="15" description="UNKNOWN_ACCOUNT"/>
   <value enum="99" description="OTHER"/>
  </field>
  <field number="107" name="SecurityDesc" type="STRING"/>
  <field number="108" name="HeartBtInt" type="INT"/>
  <field number="111" name="MaxFloor" type="QTY"/>
  <field number="112" name="TestReqID" type="STRING"/>
  <field number="115" name="OnBehalfOfCompID" type="STRING"/>
  <field number="116" name="OnBehalfOfSubID" type="STRING"/>
  <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP"/>
  <field number="123" name="GapFillFlag" type="BOOLEAN"/>
  <field number="128" name="DeliverToCompID" type="STRING"/>
  <field number="129" name="DeliverToSubID" type="STRING"/>
  <field number="141" name="ResetSeqNumFlag" type="BOOLEAN"/>
  <field number="142" name="SenderLocationID" type="STRING"/>
  <field number="143" name="TargetLocationID" type="STRING"/>
  <field number="144" name="OnBehalfOfLocationID" type="STRING"/>
  <field number="145" name="DeliverToLocationID" type="STRING"/>
  <field number="146" name="NoRelatedSym" type="NUMINGROUP"/>
  <field number="150" name="ExecType" type="CHAR">
   <value enum="0" description="NEW"/>
   <value enum="3" description="DONE_FOR_DAY"/>
   <value enum="4" description="CANCELED"/>
   <value enum="5" description="REPLACED"/>
   <value enum="8" description="REJECTED"/>
   <value enum="D" description="RESTATED"/>
   <value enum="F" description="TRADE"/>
   <value enum="H" description="TRADE_CANCEL"/>
   <value enum="I" description="ORDER_STATUS"/>
  </field>
  <field number="151" name="LeavesQty" type="QTY"/>
  <field number="152" name="CashOrderQty" type="QTY"/>
  <field number="159" name="AccruedInterestAmt" type="AMT"/>
  <field number="167" name="SecurityType" type="STRING"/>
  <field number="198" name="SecondaryOrderID" type="STRING"/>
  <field number="262" name="MDReqID" type="STRING"/>
  <field number="263" name="SubscriptionRequestType" type="CHAR">
   <value enum="0" description="SNAPSHOT"/>
   <value enum="1" description="SUBSCRIBE"/>
   <value enum="2" description="UNSUBSCRIBE"/>
  </field>
  <field number="264" name="MarketDepth" type="INT"/>
  <field number="265" name="MDUpdateType" type="INT">
   <value enum="0" description="FULL_REFRESH"/>
   <value enum="1" description="INCREMENTAL"/>
  </field>
  <field number="266" name="AggregatedBook" type="BOOLEAN"/>
  <field number="267" name="NoMDEntryTypes" type="NUMINGROUP"/>
  <field number="268" name="NoMDEntries" type="NUMINGROUP"/>
  <field number="269" name="MDEntryType" type="CHAR">
   <value enum="0" description="BID"/>
   <value enum="1" description="OFFER"/>
   <value enum="2" description="TRADE"/>
   <value enum="4" description="OPENING_PRICE"/>
   <value enum="5" description="CLOSING_PRICE"/>
   <value enum="6" description="SETTLEMENT_PRICE"/>
   <value enum="7" description="HIGH"/>
   <value enum="8" description="LOW"/>
   <value enum="9" description="AVERAGE"/>
   <value enum="B" description="VOLUME"/>
  </field>
  <field number="270" name="MDEntryPx" type="PRICE"/>
  <field number="271" name="MDEntrySize" type="QTY"/>
  <field number="272" name="MDEntryDate" type="UTCDATEONLY"/>
  <field number="273" name="MDEntryTime" type="UTCTIMEONLY"/>
  <field number="278" name="MDEntryID" type="STRING"/>
  <field number="279" name="MDUpdateAction" type="CHAR">
   <value enum="0" description="NEW"/>
   <value enum="1" description="CHANGE"/>
   <value enum="2" description="DELETE"/>
  </field>
  <field number="281" name="MDReqRejReason" type="CHAR">
   <value enum="0" description="UNKNOWN_SYMBOL"/>
   <value enum="1" description="DUPLICATE"/>
   <value enum="2" description="OVER_THE_LIMIT"/>
   <value enum="4" description="UNSUPPORTED_REQUEST_TYPE"/>
   <value enum="5" description="UNSUPPORTED_DEPTH"/>
   <value enum="6" description="UNSUPPORTED_UPDATE_TYPE"/>
   <value enum="7" description="UNSUPPORTED_AGGREGATION"/>
   <value enum="8" description="UNSUPPORTED_ENTRY_TYPE"/>
   <value enum="9" description="OTHER_BOARD"/>
  </field>
  <field number="285" name="DeleteReason" type="CHAR">
   <value enum="0" description="TRADE_ANNULLED"/>
  </field>
  <field number="286" name="OpenCloseSettlFlag" type="MULTIPLEVALUESTRING">
   <value enum="4" description="EARLIER_DAY"/>
   <value enum="5" description="THEORETICAL"/>
  </field>
  <field number="320" name="SecurityReqID" type="STRING"/>
  <field number="322" name="SecurityResponseID" type="STRING"/>
  <field number="336" name="TradingSessionID" type="STRING"/>
  <field number="340" name="TradSesStatus" type="INT">
   <value enum="101" description="ENGINE_CONNECTED"/>
   <value enum="103" description="ENGINE_LOST"/>
   <value enum="2" description="OPEN"/>
   <value enum="1" description="HALTED"/>
  </field>
  <field number="371" name="RefTagID" type="INT"/>
  <field number="372" name="RefMsgType" type="STRING"/>
  <field number="373" name="SessionRejectReason" type="INT"/>
  <field number="376" name="ComplianceID" type="STRING"/>
  <field number="378" name="ExecRestatementReason" type="INT">
   <value enum="1" description="GOOD_TILL_RENEWAL"/>
   <value enum="4" description="BROKER_OPTION"/>
   <value enum="7" description="SYSTEM_FAILURE"/>
   <value enum="8" description="EXCHANGE_OPTION"/>
   <value enum="97" description="REST_OF_IMMEDIATE_ORDER"/>
   <value enum="98" description="END_OF_SESSION_OR_SELF_TRADE"/>
   <value enum="100" description="DISCONNECT"/>
  </field>
  <field number="379" name="BusinessRejectRefID" type="STRING"/>
  <field number="380" name="BusinessRejectReason" type="INT"/>
  <field number="381" name="GrossTradeAmt" type="AMT"/>
  <field number="386" name="NoTradingSessions" type="NUMINGROUP"/>
  <field number="393" name="TotNoRelatedSym" type="INT"/>
  <field number="432" name="ExpireDate" type="LOCALMKTDATE"/>
  <field number="434" name="CxlRejResponseTo" type="CHAR">
   <value enum="1" description="CANCEL"/>
   <value enum="2" description="REPLACE"/>
  </field>
  <field number="447" name="PartyIDSource" type="CHAR">
   <value enum="D" description="PROPRIETARY"/>
  </field>
  <field number="448" name="PartyID" type="STRING"/>
  <field number="452" name="PartyRole" type="INT">
   <value enum="1" description="EXECUTING_FIRM"/>
   <value enum="3" description="CLIENT"/>
   <value enum="12" description="EXECUTING_TRADER"/>
   <value enum="36" description="ENTERING_TRADER"/>
  </field>
  <field number="453" name="NoPartyIDs" type="NUMINGROUP"/>
  <field number="460" name="Product" type="INT"/>
  <field number="487" name="TradeReportTransType" type="INT">
   <value enum="0" description="NEW"/>
   <value enum="1" description="CANCEL"/>
  </field>
  <field number="526" name="SecondaryClOrdID" type="STRING"/>
  <field number="527" name="SecondaryExecID" type="STRING"/>
  <field number="528" name="OrderCapacity" type="CHAR"/>
  <field number="529" name="OrderRestrictions" type="MULTIPLEVALUESTRING"/>
  <field number="530" name="MassCancelRequestType" type="CHAR"/>
  <field number="531" name="MassCancelResponse" type="CHAR">
   <value enum="0" description="REJECTED"/>
   <value enum="1" description="ONE_INSTRUMENT"/>
   <value enum="7" description="ALL"/>
  </field>
  <field number="532" name="MassCancelRejectReason" type="CHAR"/>
  <field number="533" name="TotalAffectedOrders" type="INT"/>
  <field number="541" name="MaturityDate" type="LOCALMKTDATE"/>
  <field number="552" name="NoSides" type="NUMINGROUP"/>
  <field number="553" name="Username" type="STRING"/>
  <field number="554" name="Password" type="STRING"/>
  <field number="559" name="SecurityListRequestType" type="INT">
   <value enum="0" description="SYMBOL"/>
   <value enum="1" description="SECURITY_TYPE"/>
   <value enum="2" description="PRODUCT"/>
   <value enum="3" description="BOARD"/>
   <value enum="4" description="ALL"/>
  </field>
  <field number="560" name="SecurityRequestResult" type="INT">
   <value enum="0" description="VALID"/>
   <value enum="1" description="UNSUPPORTED"/>
   <value enum="2" description="NONE_FOUND"/>
   <value enum="4" description="UNAVAILABLE"/>
  </field>
  <field number="561" name="RoundLot" type="QTY"/>
  <field number="570" name="PreviouslyReported" type="BOOLEAN"/>
  <field number="571" name="TradeReportID" type="STRING"/>
  <field number="572" name="TradeReportRefID" type="STRING"/>
  <field number="790" name="OrdStatusReqID" type="STRING"/>
  <field number="828" name="TrdType" type="INT"/>
  <field number="851" name="LastLiquidityInd" type="INT">
   <value enum="1" description="ADDED"/>
   <value enum="2" description="REMOVED"/>
  </field>
  <field number="870" name="NoInstrAttrib" type="NUMINGROUP"/>
  <field number="871" name="InstrAttribType" type="INT">
   <value enum="99" description="TEXT"/>
  </field>
  <field number="872" name="InstrAttribValue" type="STRING"/>
  <field number="880" name="TrdMatchID" type="STRING"/>
  <field number="893" name="LastFragment" type="BOOLEAN"/>
  <field number="925" name="NewPassword" type="STRING"/>
  <field number="1409" name="SessionStatus" type="INT">
   <value enum="0" description="ACTIVE"/>
   <value enum="1" description="PASSWORD_CHANGED"/>
  </field>
  <field number="5202" name="TradeThruTime" type="CHAR">
   <value enum="C" description="CLOSING_AUCTION"/>
  </field>
  <field number="6867" name="CancelOnDisconnect" type="CHAR">
   <value enum="A" description="CANCEL_ON_DISCONNECT"/>
  </field>
  <field number="6936" name="LanguageID" type="CHAR">
   <value enum="R" description="RUSSIAN"/>
   <value enum="E" description="ENGLISH"/>
  </field>
  <field number="9412" name="TransactMicroseconds" type="INT"/>
  <field number="9619" name="CancelOrigOnReject" type="BOOLEAN"/>
  <field number="9945" name="OrigOrderID" type="STRING"/>
 </fields>
</fix>
