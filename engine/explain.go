package engine

// Explanation is a decision together with what every policy made of the request.
type Explanation struct {
	Decision  Effect    `json:"decision"`
	Algorithm Algorithm `json:"algorithm"`
	// Policies names the policies that made the decision; none if no policy matched.
	Policies []string `json:"policies"`
	// Error is the evaluation error that denied the request, if one did.
	Error string `json:"error,omitempty"`
	// Results has an entry for each policy of the set, in the set's order.
	Results []Result `json:"results"`
}

// Result is what one policy made of a request.
type Result struct {
	UID      string `json:"uid"`
	Effect   Effect `json:"effect"`
	Priority int64  `json:"priority"`
	Matched  bool   `json:"matched"`
	// Failure is why the policy did not match; nil if it did.
	Failure *Failure `json:"failure,omitempty"`
}

// Failure is the first target or condition of a policy that a request did not
// meet. Of a rule with several clauses, it is from the clause that got furthest.
type Failure struct {
	Element Element `json:"element"`
	// Path and Condition are set when a condition failed.
	Path      string     `json:"path,omitempty"`
	Condition *Condition `json:"condition,omitempty"`
	// Targets is set when the element's id matched none of these patterns.
	Targets []string `json:"targets,omitempty"`
	// Found is the attribute or id that was tested; null if it is missing.
	Found Value `json:"found"`
	// Error is set when the condition could not be evaluated.
	Error string `json:"error,omitempty"`
	// Message says all of the above in one line.
	Message string `json:"message"`
}
