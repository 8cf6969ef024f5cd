INSERT INTO mdl_workshop_submissions (id, workshopid, example, authorid) VALUES (1, 1, 0, 3), (2, 1, 0, 4), (3, 1, 1, 2);
INSERT INTO mdl_workshop_assessments (id, submissionid, reviewerid, grade) VALUES (1, 2, 3, 70), (2, 2, 10, NULL), (3, 2, 5, 80), (4, 3, 3, NULL);
