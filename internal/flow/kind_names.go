package flow

import "slices"

// KindNames returns the names that ParseKind accepts.
func KindNames() []string { return slices.Clone(kindNames) }
