package capture

import (
	"fmt"

	"xdpquant/internal/capture/packet"
)

// cause says what a packet that was not timed is, and what to do about it.
type cause struct {
	text string
	// hides is set if TCP, a ping or DNS may be inside.
	hides bool
}

func hidden(text string) cause { return cause{text, true} }

func plain(text string) cause { return cause{text, false} }

const captureInside = "capture on the tunnel's own interface, or before it"

var causesByReason = map[packet.Reason]cause{
	packet.OtherICMP:       plain("ICMP other than pings"),
	packet.LinkControl:     plain("link control without IP, such as spanning tree"),
	packet.PPPControl:      plain("PPP's control messages"),
	packet.TunnelControl:   plain("control messages of a tunnel or a serial line"),
	packet.WiFiControl:     plain("Wi-Fi frames without data, such as beacons"),
	packet.LaterFragment:   plain("later fragments: only the first of a datagram is timed"),
	packet.WireGuard:       hidden("WireGuard, which is encrypted: " + captureInside),
	packet.EncryptedWiFi:   hidden("encrypted Wi-Fi: capture without monitor mode, or decrypt the file with airdecap-ng"),
	packet.EncryptedMACsec: hidden("encrypted MACsec: capture on the MACsec interface itself"),
	packet.AggregatedWiFi:  hidden("Wi-Fi frames that hold several packets (A-MSDU): capture without monitor mode"),
	packet.Snapped:         hidden("cut by the snap length inside their headers: capture again with -s 256 or more"),
	packet.Overlong:        hidden("shorter than their IP length: something cut them and kept no true length, so capture ahead of it"),
	packet.Partial:         hidden("first fragments or mirrored copies that end inside their headers: have the mirror keep 256 bytes or more"),
	packet.Malformed:       hidden("malformed or damaged: 'tshark -V' shows where"),
	packet.TooDeep:         hidden("with more than 64 headers, or 1024 bytes of them: capture inside the tunnels"),
	packet.NotIP:           hidden("not IP, on a link or in a tunnel where only IP is read"),
	packet.OtherGRE:        hidden("GRE with source routes or of an unknown version: " + captureInside),
	packet.OtherERSPAN:     hidden("ERSPAN of an unknown version or frame type: have the switch send type II"),
}

var (
	ipsec       = hidden("IPsec ESP, which is encrypted: " + captureInside)
	quic        = plain("UDP port 443, usually QUIC, whose acknowledgements are encrypted: have the client use TCP")
	arp         = plain("ARP")
	netBIOS     = plain("NetBIOS names")
	localLookup = plain("LLMNR")
	mppe        = hidden("encrypted or compressed PPP: capture on the ppp interface itself")
	vanJacobson = hidden("PPP with compressed TCP headers: capture on the ppp interface itself, or give pppd novj")
)

// causesByNumber are preferred to the general words for their reason.
var causesByNumber = map[packet.Reason]map[uint16]cause{
	packet.LinkControl: {0x0806: arp, 0x8809: plain("LACP"), 0x8863: plain("PPPoE discovery"), 0x88cc: plain("LLDP")},
	packet.OtherEtherType: {
		0x0842: plain("Wake-on-LAN"), 0x2000: plain("CDP"), 0x2001: plain("NHRP"), 0x6003: plain("DECnet"),
		0x22f0: plain("AVTP"), 0x8035: arp, 0x809b: plain("AppleTalk"), 0x8137: plain("IPX"),
		0x8808: plain("Ethernet's flow control"), 0x888e: plain("802.1X logins"), 0x8892: plain("PROFINET"), 0x88a2: plain("ATA over Ethernet"),
		0x88a4: plain("EtherCAT"), 0x88b8: plain("GOOSE"), 0x88f7: plain("PTP"), 0x8902: plain("Ethernet OAM"), 0x8906: plain("FCoE"),
		0x8915: plain("RoCE"), 0x9000: plain("Ethernet's loop tests"), 0xfefe: plain("IS-IS or other OSI"),
	},
	packet.OtherProtocol: {
		2: plain("IGMP"), 33: plain("DCCP, which is not timed"), 46: plain("RSVP"), 50: ipsec, 59: plain("IPv6 with no content"),
		88: plain("EIGRP"), 89: plain("OSPF"), 103: plain("PIM"), 108: hidden("compressed IP: " + captureInside), 112: plain("VRRP"),
		115: hidden("L2TPv3 in which no Ethernet frame was found: " + captureInside),
		132: plain("SCTP, which is not timed: Wireshark has sctp.sack_rtt"),
	},
	packet.OtherPPP: {0x2d: vanJacobson, 0x2f: vanJacobson, 0x3d: hidden("multilink PPP: capture on the bundle's interface"), 0x53: mppe, 0xfd: mppe},
	packet.OtherUDP: {
		67: plain("DHCP"), 123: plain("NTP"), 137: netBIOS, 443: quic, 500: plain("IPsec's key exchange"), 546: plain("DHCP"), 5355: localLookup,
		853:  plain("UDP port 853, usually DNS over QUIC, which is encrypted"),
		1194: hidden("UDP port 1194, usually OpenVPN, which is encrypted: " + captureInside),
		1701: plain("UDP port 1701, usually L2TP's control messages"),
		2123: plain("UDP port 2123, usually GTP's control messages"),
		2152: plain("UDP port 2152 without GTP-U's user data"),
		4500: hidden("UDP port 4500, usually IPsec, which is encrypted: " + captureInside),
		5072: hidden("UDP port 5072, usually AYIYA: " + captureInside),
		5246: plain("UDP port 5246, usually CAPWAP's control messages"),
		5247: hidden("UDP port 5247, usually CAPWAP's keep-alives or encrypted data: capture on the controller's wired side"),
		5353: plain("UDP port 5353, usually multicast DNS"),
	},
	// These ask everybody, so no answer comes from the address that was asked.
	packet.UnlistedDNS: {137: netBIOS, 5355: localLookup},
}

// foreignLinks are the link types that people will try.
var foreignLinks = map[uint16]string{
	6: "Token Ring", 7: "ARCNET", 8: "SLIP", 100: "ATM", 107: "Frame Relay", 123: "ATM", 129: "ARCNET", 143: "DOCSIS", 187: "Bluetooth HCI",
	189: "USB", 195: "802.15.4", 201: "Bluetooth HCI", 220: "USB", 227: "SocketCAN", 230: "802.15.4", 249: "USBPcap",
	251: "Bluetooth LE", 252: "Wireshark's exported PDUs", 253: "netlink", 271: "vsock",
}

func causeOf(found packet.Result) cause {
	if known, ok := causesByNumber[found.Reason][found.Number]; ok {
		return known
	}
	switch number := found.Number; found.Reason {
	case packet.OtherUDP:
		return plain(fmt.Sprintf("UDP port %d: of UDP, only DNS is timed", number))
	case packet.UnlistedDNS:
		return plain(fmt.Sprintf("DNS on UDP port %d: it needs --kind response --server-port %[1]d", number))
	case packet.OtherProtocol:
		return plain(fmt.Sprintf("IP protocol %d, which is not timed", number))
	case packet.OtherEtherType:
		return hidden(fmt.Sprintf("the unknown EtherType %#04x: if it wraps IP, capture where it is taken off", number))
	case packet.OtherPPP:
		return hidden(fmt.Sprintf("the unknown PPP protocol %#04x: capture on the ppp interface itself", number))
	case packet.OtherLink:
		return hidden(describeLink(number))
	default:
		return causesByReason[found.Reason]
	}
}

func describeLink(link uint16) string {
	name := fmt.Sprint(link)
	if known, ok := foreignLinks[link]; ok {
		name += " (" + known + ")"
	}
	return fmt.Sprintf("link type %s is not supported: capture on a link of %s", name, packet.KnownLinks)
}
