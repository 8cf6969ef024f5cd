package engine

import "fmt"

// Algorithm settles a request that several policies match. Under each, a
// request that no policy matches is denied.
type Algorithm string

const (
	// DenyOverrides allows only if no matching policy denies. The empty Algorithm means this one.
	DenyOverrides Algorithm = "deny_overrides"
	// AllowOverrides allows if any matching policy does.
	AllowOverrides Algorithm = "allow_overrides"
	// HighestPriority is DenyOverrides among the matching policies of the highest priority.
	HighestPriority Algorithm = "highest_priority"
)

// ParseAlgorithm returns the algorithm of that name, and DenyOverrides for "".
func ParseAlgorithm(name string) (Algorithm, error) {
	switch a := Algorithm(name); a {
	case "":
		return DenyOverrides, nil
	case DenyOverrides, AllowOverrides, HighestPriority:
		return a, nil
	}
	return "", fmt.Errorf("unknown algorithm %q: want %s, %s or %s", name, DenyOverrides, AllowOverrides, HighestPriority)
}

// rank orders policies for all three algorithms alike: the matching policies
// of the highest rank make the decision, and they share one effect.
func (a Algorithm) rank(p *Policy) uint64 {
	var rank uint64
	if a == HighestPriority {
		rank = uint64(p.Priority) << 1
	}
	if (p.Effect == Allow) == (a == AllowOverrides) {
		rank |= 1
	}
	return rank
}

// allows reports whether the policies of a rank are allows.
func (a Algorithm) allows(rank uint64) bool { return (rank&1 == 1) == (a == AllowOverrides) }
