package eventlog

import "context"

// replay passes on the rows of the exports, oldest first, now that it is known who has which name.
func (r *exportReading) replay(ctx context.Context) error {
	r.names.settle()
	var last record
	visited := 0
	err := r.sorter.each(func(next *record) error {
		if visited++; visited%progressRows == 0 {
			if r.progress(r.tally.Rows, readingShare+(1-readingShare)*float64(visited)/float64(r.sorter.count)); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		if *next == last {
			r.tally.Repeated++
			return nil
		}
		last = *next
		e, name := next.unpack()
		var loggedInAs bool
		if e.user, loggedInAs = r.names.who(name, e.user); e.user == 0 {
			r.tally.Unnamed++
			return nil
		}
		if loggedInAs {
			r.tally.LoggedInAs++
		}
		return r.add(ctx, &e)
	})
	if err != nil {
		return err
	}
	return r.flush()
}
