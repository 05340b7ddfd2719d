<!-- The FIX 4.4 of an uncross venue. Tags from 20001 and the messages U1 and U2 are its own. -->
<fix type="FIX" major="4" minor="4" servicepack="0">
  <header>
    <field name="BeginString" required="Y"/>
    <field name="BodyLength" required="Y"/>
    <field name="MsgType" required="Y"/>
    <field name="SenderCompID" required="Y"/>
    <field name="TargetCompID" required="Y"/>
    <field name="MsgSeqNum" required="Y"/>
    <field name="SendingTime" required="Y"/>
    <field name="PossDupFlag" required="N"/>
    <field name="PossResend" required="N"/>
    <field name="OrigSendingTime" required="N"/>
    <field name="SenderSubID" required="N"/>
    <field name="OnBehalfOfCompID" required="N"/>
    <field name="OnBehalfOfSubID" required="N"/>
    <field name="OnBehalfOfLocationID" required="N"/>
    <field name="DeliverToCompID" required="N"/>
    <field name="DeliverToSubID" required="N"/>
    <field name="DeliverToLocationID" required="N"/>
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
      <field name="Text" required="N"/>
    </message>
    <message name="Logon" msgtype="A" msgcat="admin">
      <field name="EncryptMethod" required="Y"/>
      <field name="HeartBtInt" required="Y"/>
      <field name="ResetSeqNumFlag" required="N"/>
      <field name="Username" required="N"/>
      <field name="Password" required="N"/>
    </message>
    <message name="BusinessMessageReject" msgtype="j" msgcat="app">
      <field name="RefSeqNum" required="N"/>
      <field name="RefMsgType" required="Y"/>
      <field name="BusinessRejectReason" required="Y"/>
      <field name="Text" required="N"/>
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="Account" required="N"/>
      <field name="HandlInst" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Currency" required="N"/>
      <field name="Side" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="Y"/>
      <component name="OrderTerms" required="N"/>
      <component name="Parties" required="N"/>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrigClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="Account" required="N"/>
      <field name="HandlInst" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Currency" required="N"/>
      <field name="Side" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="Y"/>
      <component name="OrderTerms" required="N"/>
      <component name="Parties" required="N"/>
    </message>
    <message name="OrderCancelRequest" msgtype="F" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrigClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="Account" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Side" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="OrderQty" required="N"/>
      <component name="Parties" required="N"/>
    </message>
    <message name="OrderStatusRequest" msgtype="H" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="OrdStatusReqID" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Side" required="Y"/>
    </message>
    <message name="OrderMassCancelRequest" msgtype="q" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="MassCancelRequestType" required="Y"/>
      <component name="Instrument" required="N"/>
      <field name="Side" required="N"/>
      <field name="TransactTime" required="Y"/>
    </message>
    <message name="ExecutionReport" msgtype="8" msgcat="app">
      <field name="OrderID" required="Y"/>
      <field name="SecondaryOrderID" required="N"/>
      <field name="ClOrdID" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="OrdStatusReqID" required="N"/>
      <field name="ExecID" required="Y"/>
      <field name="SecondaryExecID" required="N"/>
      <field name="ExecRefID" required="N"/>
      <field name="ExecType" required="Y"/>
      <field name="OrdStatus" required="Y"/>
      <field name="OrdRejReason" required="N"/>
      <field name="ExecRestatementReason" required="N"/>
      <field name="Account" required="N"/>
      <field name="OwnerSession" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Currency" required="N"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="N"/>
      <field name="OrdType" required="N"/>
      <component name="OrderTerms" required="N"/>
      <component name="Parties" required="N"/>
      <field name="LastQty" required="N"/>
      <field name="LastPx" required="N"/>
      <field name="LastLiquidityInd" required="N"/>
      <field name="SettlDate" required="N"/>
      <field name="GrossTradeAmt" required="N"/>
      <field name="NumDaysInterest" required="N"/>
      <field name="AccruedInterestAmt" required="N"/>
      <field name="NetMoney" required="N"/>
      <field name="LeavesQty" required="Y"/>
      <field name="CumQty" required="Y"/>
      <field name="AvgPx" required="Y"/>
      <field name="TransactTime" required="N"/>
      <field name="Text" required="N"/>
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
      <field name="OrderID" required="Y"/>
      <field name="MassCancelRequestType" required="Y"/>
      <field name="MassCancelResponse" required="Y"/>
      <field name="MassCancelRejectReason" required="N"/>
      <field name="TotalAffectedOrders" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="Quote" msgtype="S" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="QuoteType" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Currency" required="N"/>
      <field name="BidPx" required="Y"/>
      <field name="OfferPx" required="Y"/>
      <field name="BidSize" required="Y"/>
      <field name="OfferSize" required="Y"/>
      <field name="TransactTime" required="N"/>
      <component name="Parties" required="N"/>
    </message>
    <message name="QuoteCancel" msgtype="Z" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="QuoteCancelType" required="Y"/>
      <group name="NoQuoteEntries" required="N">
        <component name="Instrument" required="N"/>
      </group>
    </message>
    <message name="QuoteStatusReport" msgtype="AI" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <component name="Instrument" required="N"/>
      <field name="QuoteStatus" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="CrossRequest" msgtype="U1" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <component name="Instrument" required="N"/>
      <field name="OrderQty" required="Y"/>
    </message>
    <message name="CrossRequestAck" msgtype="U2" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <component name="Instrument" required="N"/>
      <field name="OrdRejReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="SecurityListRequest" msgtype="x" msgcat="app">
      <field name="SecurityReqID" required="Y"/>
      <field name="SecurityListRequestType" required="Y"/>
      <component name="Instrument" required="N"/>
      <field name="SubscriptionRequestType" required="N"/>
    </message>
    <message name="SecurityList" msgtype="y" msgcat="app">
      <field name="SecurityReqID" required="Y"/>
      <field name="SecurityResponseID" required="Y"/>
      <field name="SecurityRequestResult" required="Y"/>
      <field name="TotNoRelatedSym" required="N"/>
      <field name="LastFragment" required="N"/>
      <group name="NoRelatedSym" required="N">
        <component name="Instrument" required="N"/>
        <group name="NoSecurityAltID" required="N">
          <field name="SecurityAltID" required="N"/>
          <field name="SecurityAltIDSource" required="N"/>
        </group>
        <field name="Currency" required="N"/>
        <field name="RoundLot" required="N"/>
        <field name="MinTradeVol" required="N"/>
        <field name="TradingSessionID" required="N"/>
        <group name="NoTickBands" required="N">
          <field name="TickBandStartPx" required="N"/>
          <field name="TickSize" required="N"/>
        </group>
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
        <component name="Instrument" required="N"/>
      </group>
    </message>
    <message name="MarketDataSnapshotFullRefresh" msgtype="W" msgcat="app">
      <field name="MDReqID" required="N"/>
      <component name="Instrument" required="N"/>
      <group name="NoMDEntries" required="Y">
        <field name="MDEntryType" required="Y"/>
        <field name="MDEntryPx" required="N"/>
        <field name="MDEntrySize" required="N"/>
        <field name="OpenCloseSettlFlag" required="N"/>
        <field name="NumberOfOrders" required="N"/>
        <field name="MDEntryPositionNo" required="N"/>
        <field name="Text" required="N"/>
      </group>
    </message>
    <message name="MarketDataIncrementalRefresh" msgtype="X" msgcat="app">
      <field name="MDReqID" required="N"/>
      <group name="NoMDEntries" required="Y">
        <field name="MDUpdateAction" required="Y"/>
        <field name="MDEntryType" required="N"/>
        <component name="Instrument" required="N"/>
        <field name="MDEntryPx" required="N"/>
        <field name="MDEntrySize" required="N"/>
        <field name="OpenCloseSettlFlag" required="N"/>
        <field name="NumberOfOrders" required="N"/>
        <field name="Text" required="N"/>
      </group>
    </message>
    <message name="MarketDataRequestReject" msgtype="Y" msgcat="app">
      <field name="MDReqID" required="Y"/>
      <field name="MDReqRejReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="SecurityStatus" msgtype="f" msgcat="app">
      <component name="Instrument" required="N"/>
      <field name="TradingSessionSubID" required="N"/>
      <field name="UnsolicitedIndicator" required="N"/>
      <field name="SecurityTradingStatus" required="N"/>
      <field name="HighPx" required="N"/>
      <field name="LowPx" required="N"/>
      <field name="Text" required="N"/>
    </message>
  </messages>
  <components>
    <component name="Instrument">
      <field name="Symbol" required="N"/>
      <field name="SecurityID" required="N"/>
      <field name="SecurityIDSource" required="N"/>
    </component>
    <component name="Parties">
      <group name="NoPartyIDs" required="N">
        <field name="PartyID" required="Y"/>
        <field name="PartyIDSource" required="N"/>
        <field name="PartyRole" required="Y"/>
      </group>
      <field name="OrderCapacity" required="N"/>
      <field name="OrderRestrictions" required="N"/>
      <field name="LiquidityProviderAccount" required="N"/>
      <field name="DecidedByAlgorithm" required="N"/>
      <field name="ExecutedByAlgorithm" required="N"/>
      <field name="DirectAccess" required="N"/>
      <field name="LiquidityProvision" required="N"/>
    </component>
    <component name="OrderTerms">
      <field name="Price" required="N"/>
      <field name="StopPx" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="MinQty" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="PegOffsetValue" required="N"/>
      <field name="PegOffsetType" required="N"/>
      <field name="StopLimitPx" required="N"/>
      <field name="DisplayLowQty" required="N"/>
      <field name="DisplayHighQty" required="N"/>
      <field name="VolumeDiscoveryPx" required="N"/>
      <field name="CancelOnAuction" required="N"/>
      <field name="TriggerSecurityID" required="N"/>
      <field name="TriggerPx" required="N"/>
      <field name="TriggerDirection" required="N"/>
      <field name="StrikeMatchPx" required="N"/>
      <field name="AcceptSurplus" required="N"/>
      <field name="TopOfBook" required="N"/>
      <field name="TradingRestriction" required="N"/>
      <field name="TradeAtClose" required="N"/>
      <field name="CrossTrade" required="N"/>
      <field name="SelfMatchAction" required="N"/>
      <field name="SelfMatchGroup" required="N"/>
    </component>
  </components>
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
    <field number="18" name="ExecInst" type="MULTIPLEVALUESTRING">
      <value enum="6" description="BOOK_OR_CANCEL"/>
      <value enum="H" description="PERSISTENT"/>
      <value enum="M" description="MIDPOINT"/>
      <value enum="Q" description="NOT_PERSISTENT"/>
      <value enum="a" description="TRAILING_STOP"/>
    </field>
    <field number="19" name="ExecRefID" type="STRING"/>
    <field number="21" name="HandlInst" type="CHAR">
      <value enum="1" description="AUTOMATED"/>
      <value enum="2" description="AUTOMATED_PUBLIC"/>
    </field>
    <field number="22" name="SecurityIDSource" type="STRING">
      <value enum="4" description="ISIN"/>
      <value enum="8" description="VENUE_NUMBER"/>
    </field>
    <field number="31" name="LastPx" type="PRICE"/>
    <field number="32" name="LastQty" type="QTY"/>
    <field number="34" name="MsgSeqNum" type="SEQNUM"/>
    <field number="35" name="MsgType" type="STRING"/>
    <field number="36" name="NewSeqNo" type="SEQNUM"/>
    <field number="37" name="OrderID" type="STRING"/>
    <field number="38" name="OrderQty" type="QTY"/>
    <field number="39" name="OrdStatus" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="PARTLY_FILLED"/>
      <value enum="2" description="FILLED"/>
      <value enum="4" description="CANCELLED"/>
      <value enum="8" description="REJECTED"/>
      <value enum="A" description="PENDING_NEW"/>
      <value enum="C" description="EXPIRED"/>
    </field>
    <field number="40" name="OrdType" type="CHAR">
      <value enum="1" description="MARKET"/>
      <value enum="2" description="LIMIT"/>
      <value enum="3" description="STOP"/>
      <value enum="4" description="STOP_LIMIT"/>
      <value enum="K" description="MARKET_TO_LIMIT"/>
      <value enum="P" description="PEGGED"/>
    </field>
    <field number="41" name="OrigClOrdID" type="STRING"/>
    <field number="43" name="PossDupFlag" type="BOOLEAN"/>
    <field number="44" name="Price" type="PRICE"/>
    <field number="45" name="RefSeqNum" type="SEQNUM"/>
    <field number="48" name="SecurityID" type="STRING"/>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="50" name="SenderSubID" type="STRING"/>
    <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
    <field number="54" name="Side" type="CHAR">
      <value enum="1" description="BUY"/>
      <value enum="2" description="SELL"/>
    </field>
    <field number="55" name="Symbol" type="STRING"/>
    <field number="56" name="TargetCompID" type="STRING"/>
    <field number="58" name="Text" type="STRING"/>
    <field number="59" name="TimeInForce" type="CHAR">
      <value enum="0" description="DAY"/>
      <value enum="1" description="GTC"/>
      <value enum="2" description="OPENING_ONLY"/>
      <value enum="3" description="IOC"/>
      <value enum="4" description="FOK"/>
      <value enum="6" description="GTD"/>
      <value enum="7" description="CLOSING_ONLY"/>
    </field>
    <field number="60" name="TransactTime" type="UTCTIMESTAMP"/>
    <field number="64" name="SettlDate" type="LOCALMKTDATE"/>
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
      <value enum="1" description="UNKNOWN_INSTRUMENT"/>
      <value enum="2" description="CLOSED"/>
      <value enum="3" description="OVER_A_LIMIT"/>
      <value enum="5" description="UNKNOWN_ORDER"/>
      <value enum="6" description="DUPLICATE"/>
      <value enum="11" description="NOT_SERVED"/>
      <value enum="13" description="QUANTITY"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="108" name="HeartBtInt" type="INT"/>
    <field number="110" name="MinQty" type="QTY"/>
    <field number="111" name="MaxFloor" type="QTY"/>
    <field number="112" name="TestReqID" type="STRING"/>
    <field number="115" name="OnBehalfOfCompID" type="STRING"/>
    <field number="116" name="OnBehalfOfSubID" type="STRING"/>
    <field number="117" name="QuoteID" type="STRING"/>
    <field number="118" name="NetMoney" type="AMT"/>
    <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP"/>
    <field number="123" name="GapFillFlag" type="BOOLEAN"/>
    <field number="128" name="DeliverToCompID" type="STRING"/>
    <field number="129" name="DeliverToSubID" type="STRING"/>
    <field number="132" name="BidPx" type="PRICE"/>
    <field number="133" name="OfferPx" type="PRICE"/>
    <field number="134" name="BidSize" type="QTY"/>
    <field number="135" name="OfferSize" type="QTY"/>
    <field number="141" name="ResetSeqNumFlag" type="BOOLEAN"/>
    <field number="144" name="OnBehalfOfLocationID" type="STRING"/>
    <field number="145" name="DeliverToLocationID" type="STRING"/>
    <field number="146" name="NoRelatedSym" type="NUMINGROUP"/>
    <field number="150" name="ExecType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="4" description="CANCELLED"/>
      <value enum="5" description="REPLACED"/>
      <value enum="8" description="REJECTED"/>
      <value enum="C" description="EXPIRED"/>
      <value enum="D" description="RESTATED"/>
      <value enum="F" description="TRADE"/>
      <value enum="H" description="TRADE_CANCELLED"/>
      <value enum="I" description="STATUS"/>
    </field>
    <field number="151" name="LeavesQty" type="QTY"/>
    <field number="157" name="NumDaysInterest" type="INT"/>
    <field number="159" name="AccruedInterestAmt" type="AMT"/>
    <field number="198" name="SecondaryOrderID" type="STRING"/>
    <field number="211" name="PegOffsetValue" type="FLOAT"/>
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
      <value enum="2" description="LAST_TRADE"/>
      <value enum="4" description="OPENING_PRICE"/>
      <value enum="5" description="CLOSING_PRICE"/>
      <value enum="7" description="HIGH"/>
      <value enum="8" description="LOW"/>
      <value enum="A" description="SURPLUS"/>
      <value enum="B" description="VOLUME"/>
    </field>
    <field number="270" name="MDEntryPx" type="PRICE"/>
    <field number="271" name="MDEntrySize" type="QTY"/>
    <field number="279" name="MDUpdateAction" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="CHANGE"/>
      <value enum="2" description="DELETE"/>
    </field>
    <field number="281" name="MDReqRejReason" type="CHAR">
      <value enum="0" description="UNKNOWN_INSTRUMENT"/>
      <value enum="1" description="DUPLICATE"/>
      <value enum="2" description="TOO_MANY"/>
      <value enum="5" description="DEPTH"/>
      <value enum="7" description="SINGLE_ORDERS"/>
    </field>
    <field number="286" name="OpenCloseSettlFlag" type="MULTIPLEVALUESTRING">
      <value enum="4" description="PREVIOUS_DAY"/>
      <value enum="5" description="INDICATIVE"/>
    </field>
    <field number="290" name="MDEntryPositionNo" type="INT"/>
    <field number="295" name="NoQuoteEntries" type="NUMINGROUP"/>
    <field number="297" name="QuoteStatus" type="INT">
      <value enum="0" description="ACCEPTED"/>
      <value enum="1" description="CANCELLED"/>
      <value enum="4" description="CANCELLED_ALL"/>
      <value enum="5" description="REJECTED"/>
      <value enum="9" description="NOT_FOUND"/>
    </field>
    <field number="298" name="QuoteCancelType" type="INT">
      <value enum="1" description="INSTRUMENTS"/>
      <value enum="4" description="ALL"/>
    </field>
    <field number="320" name="SecurityReqID" type="STRING"/>
    <field number="322" name="SecurityResponseID" type="STRING"/>
    <field number="325" name="UnsolicitedIndicator" type="BOOLEAN"/>
    <field number="326" name="SecurityTradingStatus" type="INT">
      <value enum="2" description="HALTED"/>
      <value enum="17" description="TRADING"/>
      <value enum="18" description="NOT_TRADING"/>
      <value enum="21" description="ORDERS_REST"/>
    </field>
    <field number="332" name="HighPx" type="PRICE"/>
    <field number="333" name="LowPx" type="PRICE"/>
    <field number="336" name="TradingSessionID" type="STRING"/>
    <field number="346" name="NumberOfOrders" type="INT"/>
    <field number="371" name="RefTagID" type="INT"/>
    <field number="372" name="RefMsgType" type="STRING"/>
    <field number="373" name="SessionRejectReason" type="INT"/>
    <field number="378" name="ExecRestatementReason" type="INT">
      <value enum="0" description="CORPORATE_ACTION"/>
      <value enum="3" description="STOP_MOVED"/>
      <value enum="6" description="TRADING_STOPPED"/>
      <value enum="7" description="SESSION_ENDED_OR_RESTART"/>
      <value enum="8" description="MARKET"/>
      <value enum="99" description="TRIGGERED"/>
    </field>
    <field number="380" name="BusinessRejectReason" type="INT"/>
    <field number="381" name="GrossTradeAmt" type="AMT"/>
    <field number="393" name="TotNoRelatedSym" type="INT"/>
    <field number="432" name="ExpireDate" type="LOCALMKTDATE"/>
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1" description="CANCEL"/>
      <value enum="2" description="REPLACE"/>
    </field>
    <field number="447" name="PartyIDSource" type="CHAR">
      <value enum="D" description="SHORT_CODE"/>
    </field>
    <field number="448" name="PartyID" type="STRING"/>
    <field number="452" name="PartyRole" type="INT">
      <value enum="3" description="CLIENT"/>
      <value enum="11" description="DECISION_MAKER"/>
      <value enum="12" description="EXECUTOR"/>
    </field>
    <field number="453" name="NoPartyIDs" type="NUMINGROUP"/>
    <field number="454" name="NoSecurityAltID" type="NUMINGROUP"/>
    <field number="455" name="SecurityAltID" type="STRING"/>
    <field number="456" name="SecurityAltIDSource" type="STRING"/>
    <field number="527" name="SecondaryExecID" type="STRING"/>
    <field number="528" name="OrderCapacity" type="CHAR">
      <value enum="A" description="AGENT"/>
      <value enum="P" description="PRINCIPAL"/>
      <value enum="R" description="RISKLESS_PRINCIPAL"/>
    </field>
    <field number="529" name="OrderRestrictions" type="MULTIPLEVALUESTRING">
      <value enum="5" description="MARKET_MAKER"/>
    </field>
    <field number="530" name="MassCancelRequestType" type="CHAR">
      <value enum="1" description="INSTRUMENT"/>
      <value enum="7" description="ALL"/>
    </field>
    <field number="531" name="MassCancelResponse" type="CHAR">
      <value enum="0" description="REJECTED"/>
      <value enum="1" description="INSTRUMENT"/>
      <value enum="7" description="ALL"/>
    </field>
    <field number="532" name="MassCancelRejectReason" type="STRING">
      <value enum="1" description="UNKNOWN_INSTRUMENT"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="533" name="TotalAffectedOrders" type="INT"/>
    <field number="537" name="QuoteType" type="INT">
      <value enum="1" description="TRADEABLE"/>
    </field>
    <field number="553" name="Username" type="STRING"/>
    <field number="554" name="Password" type="STRING"/>
    <field number="559" name="SecurityListRequestType" type="INT">
      <value enum="0" description="INSTRUMENT"/>
      <value enum="4" description="ALL"/>
    </field>
    <field number="560" name="SecurityRequestResult" type="INT">
      <value enum="0" description="VALID"/>
      <value enum="1" description="NOT_SERVED"/>
      <value enum="2" description="NONE_FOUND"/>
    </field>
    <field number="561" name="RoundLot" type="QTY"/>
    <field number="562" name="MinTradeVol" type="QTY"/>
    <field number="625" name="TradingSessionSubID" type="STRING"/>
    <field number="790" name="OrdStatusReqID" type="STRING"/>
    <field number="836" name="PegOffsetType" type="INT">
      <value enum="0" description="PRICE"/>
      <value enum="1" description="BASIS_POINTS"/>
    </field>
    <field number="851" name="LastLiquidityInd" type="INT">
      <value enum="1" description="ADDED"/>
      <value enum="2" description="REMOVED"/>
    </field>
    <field number="893" name="LastFragment" type="BOOLEAN"/>
    <field number="20001" name="StopLimitPx" type="PRICE"/>
    <field number="20002" name="DisplayLowQty" type="QTY"/>
    <field number="20003" name="DisplayHighQty" type="QTY"/>
    <field number="20004" name="VolumeDiscoveryPx" type="PRICE"/>
    <field number="20005" name="CancelOnAuction" type="BOOLEAN"/>
    <field number="20006" name="TriggerSecurityID" type="STRING"/>
    <field number="20007" name="TriggerPx" type="PRICE"/>
    <field number="20008" name="TriggerDirection" type="CHAR">
      <value enum="U" description="AT_OR_ABOVE"/>
      <value enum="D" description="AT_OR_BELOW"/>
    </field>
    <field number="20009" name="StrikeMatchPx" type="PRICE"/>
    <field number="20010" name="AcceptSurplus" type="BOOLEAN"/>
    <field number="20011" name="TopOfBook" type="CHAR">
      <value enum="1" description="TOP"/>
      <value enum="2" description="TOP_PLUS"/>
    </field>
    <field number="20012" name="TradingRestriction" type="CHAR">
      <value enum="1" description="OPENING"/>
      <value enum="2" description="INTRADAY"/>
      <value enum="3" description="CLOSING"/>
      <value enum="4" description="AUCTIONS"/>
      <value enum="5" description="MAIN_PHASE"/>
      <value enum="6" description="MAIN_PHASE_AUCTIONS"/>
      <value enum="7" description="END_OF_DAY"/>
    </field>
    <field number="20013" name="TradeAtClose" type="BOOLEAN"/>
    <field number="20014" name="CrossTrade" type="BOOLEAN"/>
    <field number="20015" name="SelfMatchAction" type="CHAR">
      <value enum="1" description="CANCEL_INCOMING"/>
      <value enum="2" description="CANCEL_RESTING"/>
      <value enum="3" description="CANCEL_BOTH"/>
    </field>
    <field number="20016" name="SelfMatchGroup" type="INT"/>
    <field number="20017" name="LiquidityProviderAccount" type="BOOLEAN"/>
    <field number="20018" name="DecidedByAlgorithm" type="BOOLEAN"/>
    <field number="20019" name="ExecutedByAlgorithm" type="BOOLEAN"/>
    <field number="20020" name="DirectAccess" type="BOOLEAN"/>
    <field number="20021" name="LiquidityProvision" type="BOOLEAN"/>
    <field number="20022" name="OwnerSession" type="INT"/>
    <field number="20023" name="NoTickBands" type="NUMINGROUP"/>
    <field number="20024" name="TickBandStartPx" type="PRICE"/>
    <field number="20025" name="TickSize" type="PRICE"/>
  </fields>
</fix>
