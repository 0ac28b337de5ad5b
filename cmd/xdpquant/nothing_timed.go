package main

import (
	"slices"

	"xdpquant/internal/capture"
	"xdpquant/internal/flow"
)

const bothDirections = "capture where both pass, with a filter that keeps both"

// whyNothingTimed accounts for the packets of a capture that gave no latency of any of the kinds.
func whyNothingTimed(census *capture.Census, kinds ...flow.Kind) []string {
	if census.Packets == 0 {
		return []string{"The capture has no packets."}
	}
	rtt, response := slices.Contains(kinds, flow.RTT), slices.Contains(kinds, flow.Response)
	network := slices.Contains(kinds, flow.Network)
	timeable := slices.DeleteFunc([]capture.Share{
		{Packets: census.TCP, What: whyNoTCP(census, rtt, network, response)},
		whyNoExchange("pings", census.Ping, rtt || network, flow.RTT),
		whyNoExchange("DNS", census.DNS, response, flow.Response),
		{Packets: census.Refusals, What: "ICMP errors"},
	}, func(share capture.Share) bool { return share.Packets == 0 })
	untimed := census.Untimed()
	if len(timeable)+len(untimed) == 0 {
		return []string{"Nothing was timed, as no packet could be read."}
	}
	return capture.List("Nothing was timed. The packets, by cause:", timeable, untimed)
}

func whyNoTCP(census *capture.Census, rtt, network, response bool) string {
	const idle = "TCP with no data, only acknowledgements, keep-alives or resets"
	switch isIdle := census.Data+census.Marks == 0; {
	case isIdle && !census.TwoWayTCP:
		return idle + ", in only one direction: " + bothDirections
	case isIdle:
		return idle + ": capture while the connections are in use"
	case !census.TwoWayTCP:
		return "TCP in only one direction: " + bothDirections
	case rtt:
		return "TCP in which no segment is sent once and then acknowledged within --timeout: capture for longer"
	case network:
		return "TCP in which no round trip shows the path alone: network needs a handshake, a SACK or bulk data, so try --kind rtt"
	case !response:
		return "TCP in which no SYN is answered: capture while connections are opened, or try --kind rtt"
	case census.Data == 0:
		return "TCP with no data, and so no request: try --kind rtt"
	}
	return "TCP in which no request is followed by a response: name the server with --server-port, or try --kind rtt"
}

func whyNoExchange(name string, seen capture.Exchanges, wanted bool, kind flow.Kind) capture.Share {
	why := " in which no reply fits a request within --timeout"
	switch {
	case seen.Replies == 0:
		why = " with no reply, so perhaps only one direction"
	case seen.Requests == 0:
		why = " with replies alone, so only one direction: " + bothDirections
	case !wanted:
		why = ""
	}
	if !wanted && seen.Requests > 0 {
		why += ": try --kind " + kind.String()
	}
	return capture.Share{Packets: seen.Requests + seen.Replies, What: name + why}
}
