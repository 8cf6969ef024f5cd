package phpreq

// Scalar returns a Node with these readings, for a value that a script takes
// from somewhere other than its parameters.
func Scalar(values ...string) *Node { return &Node{values: values} }
