package riskclient

import (
	"slices"
	"testing"
	"time"
)

func TestAnswersShareOnlyEqualFactors(t *testing.T) {
	c, err := newAnswers(10, time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	defer c.close()
	device, abroad := Factor{"device", 0.5, "A new device."}, Factor{"location", 1, "A new country."}
	lists := [][]Factor{{device}, {device}, {device, abroad}, {device}, nil}
	for i, list := range lists {
		c.put(key{byte(i)}, answer{Assessment: Assessment{Factors: list}})
	}
	var kept [][]Factor
	for i, want := range lists {
		a, _ := c.get(key{byte(i)})
		if kept = append(kept, a.Factors); !slices.Equal(a.Factors, want) {
			t.Fatalf("answer %d has %v, want %v", i, a.Factors, want)
		}
	}
	if &kept[0][0] != &kept[1][0] {
		t.Error("two equal lists are kept apart")
	}
}
