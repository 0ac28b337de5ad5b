// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What Go sets before and while the programs run.
#pragma once

#include <stdbool.h>
#include <linux/bpf.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#define READ_ONCE(x) (*(volatile const typeof(x) *)&(x))
#define WRITE_ONCE(x, value) (*(volatile typeof(x) *)&(x) = (value))

// A function that is not static is verified once, on its own, which keeps the
// verifier's work linear. The price: it must test its pointers for NULL.
#define __stage __attribute__((noinline))

// The sorts of packet that are drawn: the values of sampling.Class.
enum sampling_class {
	CLASS_DATA,
	// Apart, so that a flood of SYNs takes no samples from connections.
	CLASS_HANDSHAKE,
	CLASS_TIMESTAMP,
	CLASS_TRANSIT,
	CLASSES,
};

// Fixed at load, so the verifier removes whatever is switched off.
struct settings {
	__u64 seed;
	__u64 timeout_ns;
	// The reader is woken when so many bytes wait in the ring.
	__u64 wake_bytes;
	// What is timed: for rtt or network, response, rtt-ts, and connect.
	bool round_trips, responses, timestamps, connects;
	bool mirror;
	// A packet may pass two hooks, with NAT between them.
	bool across_nat;
	// The fast path knows neither mirror ports nor rtt-ts.
	bool skip_fast_path;
	// --server-port is given.
	bool has_server_ports;
	bool by_bytes;
	bool xdp_frags;
	bool manual_clock;
	// Under PREEMPT_RT a hook can be preempted by another on its CPU.
	bool hooks_interleave;
	// Services may have limits of their own.
	bool fair;
	// Whether --only or --except is given, and the lengths of their lists.
	bool filtered;
	__u8 only_items, except_items;
};

// Has the compiler describe the type, which Go's is generated from.
const struct settings *settings_layout __attribute__((unused));

// Between two real packets the CPU forgets where a page of settings is, and finding it again is a
// quarter of the fast path. So the loader writes each value into the instructions, in place of a
// number that says where in the struct it is.
#define SETTING_MARK 0x5e771e6500000000ULL
#define SETTING(name) \
	({ \
		__u64 value_; \
		asm volatile("%0 = %1 ll" \
		             : "=r"(value_) \
		             : "i"(SETTING_MARK | sizeof(settings_layout->name) << 8 | \
		                   __builtin_offsetof(struct settings, name))); \
		value_; \
	})

// 1 if x is not zero, else 0, where a branch would cost the verifier too much.
static __always_inline __u64 is_set(__u64 x)
{
	__u64 negative = -x;

	asm volatile("" : "+r"(negative));
	return (x | negative) >> 63;
}

// The lower of two numbers below 2^63, without a branch for the verifier to walk.
static __always_inline __u64 lower(__u64 a, __u64 b)
{
	__s64 excess = a - b;

	asm volatile("" : "+r"(excess));
	return b + (excess & excess >> 63);
}

// The time, for tests that set manual_clock.
volatile __u64 manual_now;

static __always_inline __u64 read_clock(void)
{
	return SETTING(manual_clock) ? manual_now : bpf_ktime_get_ns();
}
