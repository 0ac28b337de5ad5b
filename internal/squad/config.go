package squad

import "fmt"

// Config sets the accuracy of a summary, and with it the size.
type Config struct {
	Theta   float64 // share of the total weight from which a key is heavy
	Epsilon float64 // error in the rank of a heavy key's quantile
	Delta   float64 // chance that one quantile of one key misses its bound
	Seed    uint64  // the same seed and input give the same answers
}

// Validate names the first parameter that is out of range.
func (c Config) Validate() error {
	switch {
	case !(c.Theta > 0 && c.Theta <= 1):
		return fmt.Errorf("theta is %v: it must be above 0 and at most 1", c.Theta)
	case !(c.Epsilon > 0 && c.Epsilon < 1):
		return fmt.Errorf("epsilon is %v: it must be above 0 and below 1", c.Epsilon)
	case !(c.Delta > 0 && c.Delta < 1):
		return fmt.Errorf("delta is %v: it must be above 0 and below 1", c.Delta)
	}
	return nil
}
