package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"testing"
	"time"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

// exchanges are requests from the lower port, acknowledged in 2 ms and answered in 25.
func exchanges(count int) (frames []pcapfile.Frame) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:1000", "198.51.100.9:8080")
	for i := range uint32(count) {
		add := func(millis time.Duration, key flow.Key, seq, ack uint32, payload int) {
			frame := wiretest.TCP(key, wiretest.Segment{Seq: seq, Ack: ack, Payload: payload, Flags: wiretest.ACK})
			frames = append(frames, capturetest.Ethernet(time.Duration(i)*time.Second+millis*time.Millisecond, frame))
		}
		add(0, key, 60*i, 10*i, 60)
		add(2, key.Reverse(), 10*i, 60*i+60, 0)
		add(25, key.Reverse(), 10*i, 60*i+60, 10)
	}
	return frames
}

func TestAnalyzeCapture(t *testing.T) {
	inFile(t, string(capturetest.Pcap(t, exchanges(100))))
	for flags, want := range map[string]struct {
		key           string
		count, median float64
	}{
		"":                           {"tcp 192.0.2.1:1000 > 198.51.100.9:8080", 100, 2e6},
		"--weight bytes":             {"tcp 192.0.2.1:1000 > 198.51.100.9:8080", 10_000, 2e6},
		"--by subnet --subnet-v4 16": {"198.51.0.0/16", 100, 2e6},
		"--kind response --server-port 8080 --by service --algorithm exact": {"tcp 198.51.100.9:8080", 100, 25e6},
	} {
		result := resultOf(t, "analyze f "+flags)
		if top := result.Flows[0]; top.Key != want.key || top.Count != want.count || top.Quantiles[0].Value != want.median || result.Counters.Packets != 300 {
			t.Errorf("%q: got %+v, %+v; want %+v", flags, top, result.Counters, want)
		}
	}
	if result := resultOf(t, "analyze f --sample 0.5"); result.Filter.Offered != 199 || result.Samples < 60 || result.Samples > 140 {
		t.Errorf("%d samples under %+v, want about half of 199", result.Samples, result.Filter)
	}
	xdpquant(t, "analyze f --kind transit").want(t, 2, "", "attach --kind transit")
	xdpquant(t, "analyze f --key path").want(t, 2, "", "--key is for records files")
	inFile(t, "path,ms\n/a,1\n")
	xdpquant(t, "analyze f --by host").want(t, 2, "", "--by is for captures")
}

func TestAnalyzeCaptureCutShort(t *testing.T) {
	whole := capturetest.Pcap(t, exchanges(1000))
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write(whole)
	if err := errors.Join(err, packer.Close()); err != nil {
		t.Fatal(err)
	}
	for _, file := range [][]byte{whole[:len(whole)-1], packed.Bytes()[:packed.Len()/2], packed.Bytes()[:packed.Len()-1]} {
		inFile(t, string(file))
		xdpquant(t, "analyze f").want(t, 0, "2.00ms", "cut short")
	}
}

func TestAnalyzeCaptureExplainsItself(t *testing.T) {
	frames := exchanges(1)
	usb, snapped, early := frames[0], frames[0], frames[1]
	usb.Link, snapped.Data, early.Time = 220, snapped.Data[:40], early.Time-1e9
	for want, frames := range map[string][]pcapfile.Frame{
		"only one direction":    frames[:1],
		"only acknowledgements": frames[1:2],
		"snap length":           {snapped},
		"time steps back":       {frames[1], early},
	} {
		inFile(t, string(capturetest.Pcap(t, frames)))
		xdpquant(t, "analyze f --format csv").want(t, 0, "key", want)
	}
	inFile(t, string(capturetest.Pcap(t, []pcapfile.Frame{usb})))
	xdpquant(t, "analyze f").want(t, 1, "", "link type 220 (USB)")
}

func TestSamplesOfACapture(t *testing.T) {
	inFile(t, string(capturetest.Pcap(t, exchanges(1))))
	xdpquant(t, "samples f --kind rtt").want(t, 0, "time,kind,proto,src,sport,dst,dport,latency_ns,packets,bytes\n", "")
	xdpquant(t, "samples f --kind rtt").want(t, 0, ".002000000,rtt,tcp,192.0.2.1,1000,198.51.100.9,8080,2000000,1,100\n", "")
	xdpquant(t, "samples f --server-port 8080").want(t, 0, ".025000000,response,tcp,192.0.2.1,1000,198.51.100.9,8080,25000000,1,100\n", "")
	xdpquant(t, "samples f --kind rtt --all").want(t, 0, ",2000000,1,100,answered,,\n", "")
	inFile(t, "key,latency\na,1\n")
	xdpquant(t, "samples f").want(t, 1, "", "pcap")
}
