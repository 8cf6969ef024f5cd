package store

import (
	"context"

	"github.com/redis/go-redis/v9"
)

const (
	announcementChannel = "announcements"
	lossChannel         = "losses"
)

// Announce implements Store. This process hears it before Announce returns.
func (s *Shared) Announce(ctx context.Context, message string) error {
	s.tell(message)
	return redisError(s.redis.Publish(ctx, s.prefix+announcementChannel, message).Err())
}

// listen relays announcements. go-redis subscribes again after every break in
// the connection, which is also when Redis may have gone back to an older state.
func (s *Shared) listen() {
	subscription := s.redis.Subscribe(s.life, s.prefix+announcementChannel, s.prefix+lossChannel)
	defer subscription.Close()
	for messages := subscription.ChannelWithSubscriptions(); ; {
		select {
		case <-s.life.Done():
			return
		case received, open := <-messages:
			if !open {
				return
			}
			switch m := received.(type) {
			case *redis.Message:
				if m.Channel == s.prefix+lossChannel {
					s.restoreSoon()
				} else {
					s.tell(m.Payload)
				}
			case *redis.Subscription:
				if m.Channel == s.prefix+lossChannel {
					s.tell("")
					s.restoreSoon()
				}
			}
		}
	}
}
