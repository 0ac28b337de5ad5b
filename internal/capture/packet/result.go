package packet

// Outcome is how a parse ended.
type Outcome uint8

// The outcomes. Unparsed is a frame that is cut short, malformed or not understood.
const (
	Parsed Outcome = iota
	NothingToTime
	Unparsed
	UnknownLink
)

// Result says what a frame turned out to be.
type Result struct {
	Reason Reason
	// Logged is set if the frame has the time at which NFLOG handed it over, which can be long after it passed.
	Logged bool
	// Number is the type or port of the reasons that name one.
	Number uint16
}

// Reason is why a parse ended where it did.
type Reason uint8

// The reasons, in the order of their outcomes.
const (
	// Timeable is TCP, a ping, DNS, or an ICMP error that quotes one of them.
	Timeable Reason = iota
	// OtherUDP and UnlistedDNS have the port that is likelier to be the server's.
	OtherUDP
	// UnlistedDNS looks like DNS, but is on neither port 53 nor a server port.
	UnlistedDNS
	// WireGuard is known by its content, on any port.
	WireGuard

	// OtherProtocol has an IP protocol.
	OtherProtocol
	OtherICMP
	// LinkControl has an EtherType, or the length of an 802.3 frame in its place.
	LinkControl
	// PPPControl has a PPP protocol.
	PPPControl
	TunnelControl
	WiFiControl
	LaterFragment
	EncryptedWiFi
	EncryptedMACsec

	// Snapped lacks a header that was on the wire.
	Snapped
	// Overlong has an IP length beyond the end of its frame.
	Overlong
	// Partial is a first fragment or a mirror's copy that ends inside its headers.
	Partial
	Malformed
	// TooDeep has more or longer headers than are followed.
	TooDeep
	// NotIP has something else where only IP is read.
	NotIP
	// OtherEtherType and OtherPPP have the type and the protocol.
	OtherEtherType
	OtherPPP
	// OtherGRE has the flags of a header that is not plain GRE's.
	OtherGRE
	OtherERSPAN
	AggregatedWiFi

	// OtherLink has a link type.
	OtherLink
)

// Outcome sorts the result as the kernel's parser would.
func (f Result) Outcome() Outcome {
	switch {
	case f.Reason < OtherProtocol:
		return Parsed
	case f.Reason < Snapped:
		return NothingToTime
	case f.Reason < OtherLink:
		return Unparsed
	}
	return UnknownLink
}
