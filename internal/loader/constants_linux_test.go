package loader

import (
	"testing"

	"xdpquant/internal/bpftest"
	"xdpquant/internal/filter"
	"xdpquant/internal/sampling"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"SERVER_BITS": serverBits, "LIMIT_BITS": limitBits, "LIMIT_WAYS": limitWays, "TRANSIT_SLOTS": transitSlots, "SETTING_MARK >> 32": settingMark,
		"CLASS_DATA": uint64(sampling.Data), "CLASS_HANDSHAKE": uint64(sampling.Handshakes), "CLASS_TIMESTAMP": uint64(sampling.Timestamps),
		"CLASS_TRANSIT": uint64(sampling.Transit), "CLASSES": sampling.Classes, "MAX_FILTER_ITEMS": filter.MaxItems,
	})
}
