-- The rows that recorded-5.1.txt needs besides the shared site, with the columns that the gateway reads.
INSERT INTO mdl_assign (id, course, name) VALUES
	(2,4,'Assignment 1'),(3,4,'Assignment 1'),(4,4,'Essay'),(5,4,'Essay');
INSERT INTO mdl_assign_overrides (id, assignid) VALUES
	(1,2),(2,2),(3,2);
INSERT INTO mdl_backup_controllers (id, backupid, itemid) VALUES
	(2,'8ea5bc9a1ee341aa08092d51e8ff3c69',32),(3,'5f23026ef1506f574adef2f17d954fc8',4),
	(4,'d92ac6f5346aa788018bf270070e8de7',24),(5,'a7bd10010904db789f929da0a256299e',4),
	(6,'2a47c03a3d3513974f4977477797a52f',4),(7,'5397eeeb62ca8e6e38aafa93b7d59384',4),
	(8,'68981302eafa8364b8d1f7c8d854d33e',26),(9,'e52f715426d064a01d66a94bee7254dc',26),
	(10,'94522193211d8c1b6f7137c00c5d8085',37),(11,'c01fa112f497e197e5dc1a9d94c782bd',4),
	(12,'c85b12a01d987d80b7ee43e79846a21e',14),(13,'a82c7f5d29f910dcacc6e80e81f710b4',4),
	(14,'1b5878c87c65d7e6c3de2a026ebe7135',4),(15,'225c89e6efc1cdffd4da52bd56a0471a',4),
	(16,'7df641a832e094e3e560a0dd399db1da',4),(17,'8e6e0ade9175793e7ab28576dde10abc',4),
	(18,'b55aef93171e3e7fd2f02a292f34e147',26),(19,'b61cbfe5138b1e72fdc549f397662c25',4),
	(20,'b3546ae76d70a5ee302502a7b76ea83c',2),(21,'019c50417efc17bce2b95258f1f8919b',4),
	(22,'f67bb2e1536d02b206fc946fb56e5a16',2),(23,'d7b9948ae66917113e246a235a6af7da',4),
	(24,'adf39004c56d5366ffa36f9ab0788144',2),(25,'169318aaae95c428b9ac5cf1b43da7ab',2),
	(26,'b79bf627c10a871117b54ca9e4af654d',2);
INSERT INTO mdl_block_instances (id, parentcontextid) VALUES
	(12,42),(13,42),(14,59),(15,59),(16,54),(17,50),(18,50),(19,48),(20,46),(21,44),(22,43),(23,42),(24,42),(25,55),
	(26,63),(27,59),(28,57),(29,54),(30,42),(31,50),(32,50),(33,50),(34,49),(35,46);
INSERT INTO mdl_book (id, course, name) VALUES
	(1,4,'Book 1');
INSERT INTO mdl_book_chapters (id, bookid) VALUES
	(1,1),(2,1),(3,1);
INSERT INTO mdl_choice (id, course, name) VALUES
	(2,4,'Choice 1'),(3,4,'Lab slot'),(4,4,'Lab slot');
INSERT INTO mdl_choice_answers (id, choiceid) VALUES
	(3,2),(4,2),(5,2),(6,2),(7,2),(8,2),(9,2),(10,2),(11,2),(12,2),(13,2),(14,2),(15,2),(16,2),(17,2),(18,2),(19,2),
	(20,2),(21,2),(22,2),(23,2),(24,2),(25,2),(26,2);
INSERT INTO mdl_comments (id, contextid) VALUES
	(3,62),(4,62),(5,62),(6,62),(7,46),(8,46),(9,62),(10,62);
INSERT INTO mdl_context (id, contextlevel, instanceid, path, depth) VALUES
	(41,40,4,'/1/41',2),(42,50,4,'/1/41/42',3),(43,70,14,'/1/41/42/43',4),(44,70,15,'/1/41/42/44',4),
	(45,70,16,'/1/41/42/45',4),(46,70,17,'/1/41/42/46',4),(47,70,18,'/1/41/42/47',4),(48,70,19,'/1/41/42/48',4),
	(49,70,20,'/1/41/42/49',4),(50,70,21,'/1/41/42/50',4),(51,70,22,'/1/41/42/51',4),(52,70,23,'/1/41/42/52',4),
	(53,70,24,'/1/41/42/53',4),(54,70,25,'/1/41/42/54',4),(55,70,26,'/1/41/42/55',4),(56,70,27,'/1/41/42/56',4),
	(57,70,28,'/1/41/42/57',4),(58,70,29,'/1/41/42/58',4),(59,70,30,'/1/41/42/59',4),(60,70,31,'/1/41/42/60',4),
	(61,70,32,'/1/41/42/61',4),(62,70,33,'/1/41/42/62',4),(63,70,34,'/1/41/42/63',4),(64,70,35,'/1/41/42/64',4),
	(65,70,36,'/1/41/42/65',4),(66,70,37,'/1/41/42/66',4),(67,80,12,'/1/41/42/67',4),(68,70,38,'/1/41/42/68',4),
	(69,70,39,'/1/41/42/69',4),(70,80,13,'/1/41/42/70',4),(71,70,40,'/1/41/42/71',4),(72,70,41,'/1/41/42/72',4),
	(73,70,42,'/1/41/42/73',4),(74,70,43,'/1/41/42/74',4),(75,80,14,'/1/41/42/59/75',5),(76,80,15,'/1/41/42/59/76',5),
	(77,80,16,'/1/41/42/54/77',5),(78,70,44,'/1/41/42/78',4),(79,70,45,'/1/41/42/79',4),(80,70,46,'/1/41/42/80',4),
	(81,70,47,'/1/41/42/81',4),(82,70,48,'/1/41/42/82',4),(83,70,49,'/1/41/42/83',4),(84,70,50,'/1/41/42/84',4),
	(85,70,51,'/1/41/42/85',4),(86,70,52,'/1/41/42/86',4),(87,70,53,'/1/41/42/87',4),(88,70,54,'/1/41/42/88',4),
	(89,70,55,'/1/41/42/89',4),(90,70,56,'/1/41/42/90',4),(91,70,57,'/1/41/42/91',4),(92,70,58,'/1/41/42/92',4),
	(93,70,59,'/1/41/42/93',4),(94,70,60,'/1/41/42/94',4),(95,70,61,'/1/41/42/95',4),(96,70,62,'/1/41/42/96',4),
	(97,70,63,'/1/41/42/97',4),(98,70,64,'/1/41/42/98',4),(99,70,65,'/1/41/42/99',4),(100,70,66,'/1/41/42/100',4),
	(101,70,67,'/1/41/42/101',4),(102,80,17,'/1/41/42/50/102',5),(103,80,18,'/1/41/42/50/103',5),
	(104,80,19,'/1/41/42/48/104',5),(105,80,20,'/1/41/42/46/105',5),(106,80,21,'/1/41/42/44/106',5),
	(107,80,22,'/1/41/42/43/107',5),(108,80,23,'/1/41/42/108',4),(109,80,24,'/1/41/42/109',4),
	(110,80,25,'/1/41/42/55/110',5),(111,80,26,'/1/41/42/63/111',5),(112,80,27,'/1/41/42/59/112',5),
	(113,80,28,'/1/41/42/57/113',5),(114,80,29,'/1/41/42/54/114',5),(115,80,30,'/1/41/42/115',4),
	(116,80,31,'/1/41/42/50/116',5),(117,80,32,'/1/41/42/50/117',5),(118,80,33,'/1/41/42/50/118',5),
	(119,70,68,'/1/2/119',3),(120,80,34,'/1/41/42/49/120',5),(121,80,35,'/1/41/42/46/121',5);
INSERT INTO mdl_course (id, shortname, idnumber, category) VALUES
	(4,'DRIVE','DR1',4);
INSERT INTO mdl_course_categories (id, parent, path) VALUES
	(4,0,'/4');
INSERT INTO mdl_course_modules (id, course, module, instance, section) VALUES
	(14,4,1,2,14),(15,4,3,1,14),(16,4,4,2,14),(17,4,5,4,14),(18,4,6,1,14),(19,4,7,1,14),(20,4,8,2,14),(21,4,9,2,14),
	(22,4,10,1,14),(23,4,11,1,14),(24,4,12,1,18),(25,4,13,1,14),(26,4,15,5,14),(27,4,16,1,13),(28,4,17,2,14),
	(29,4,18,2,14),(30,4,19,1,14),(31,4,20,1,14),(32,4,21,1,14),(33,4,22,1,14),(34,4,23,1,14),(35,4,15,6,15),
	(36,4,8,3,16),(37,4,15,7,17),(38,4,21,2,14),(39,4,12,2,18),(40,4,15,8,17),(41,4,16,2,13),(42,4,1,3,14),
	(43,4,15,9,20),(44,4,15,10,13),(45,4,15,11,13),(46,4,15,12,13),(47,4,18,3,13),(48,4,8,4,13),(49,4,1,4,13),
	(50,4,9,3,13),(51,4,4,3,13),(52,4,17,3,13),(53,4,5,5,13),(54,4,5,6,13),(55,4,15,13,13),(56,4,15,14,13),
	(57,4,15,15,13),(58,4,15,16,13),(59,4,18,4,13),(60,4,8,5,13),(61,4,1,5,13),(62,4,9,4,13),(63,4,4,4,13),
	(64,4,17,4,13),(65,4,5,7,13),(66,4,5,8,13),(67,4,15,17,13),(68,1,16,3,23);
INSERT INTO mdl_course_sections (id, course, section, component, itemid) VALUES
	(13,4,0,NULL,NULL),(14,4,7,NULL,NULL),(15,4,3,NULL,NULL),(16,4,4,NULL,NULL),(17,4,8,'mod_subsection',1),
	(18,4,5,NULL,NULL),(19,4,6,NULL,NULL),(20,4,1,NULL,NULL),(21,4,2,NULL,NULL),(22,4,6,NULL,NULL),(23,1,0,NULL,NULL);
INSERT INTO mdl_data (id, course, name) VALUES
	(4,4,'Database 1'),(5,4,'Science'),(6,4,'Open notes'),(7,4,'Science'),(8,4,'Open notes');
INSERT INTO mdl_data_fields (id, dataid) VALUES
	(4,4),(5,4),(6,5),(7,6),(8,7),(9,8),(10,4),(11,4),(12,4),(13,4);
INSERT INTO mdl_data_records (id, dataid) VALUES
	(114,4),(115,4),(116,4),(117,4),(118,4),(119,4),(120,4),(121,4),(122,4),(123,4),(124,4),(125,4);
INSERT INTO mdl_enrol (id, courseid) VALUES
	(7,4),(8,4),(9,4);
INSERT INTO mdl_event (id, courseid) VALUES
	(1,4),(2,4),(3,4),(4,0),(5,0),(6,0);
INSERT INTO mdl_feedback (id, course, name) VALUES
	(1,4,'Feedback 1');
INSERT INTO mdl_feedback_completed (id, feedback) VALUES
	(1,1),(2,1);
INSERT INTO mdl_feedback_item (id, feedback) VALUES
	(1,1),(2,1),(3,1),(4,1);
INSERT INTO mdl_folder (id, course, name) VALUES
	(1,4,'Folder 1');
INSERT INTO mdl_forum (id, course, name) VALUES
	(2,4,'Forum 1'),(3,4,'Forum 2'),(4,4,'Questions'),(5,4,'Questions');
INSERT INTO mdl_forum_discussions (id, forum) VALUES
	(9,2),(10,2),(11,2),(12,2),(13,2),(14,2),(15,2),(16,2),(17,2),(18,2),(19,2),(20,2),(21,3),(22,2),(23,2);
INSERT INTO mdl_forum_posts (id, discussion) VALUES
	(18,9),(19,9),(20,10),(21,10),(22,11),(23,11),(24,12),(25,12),(26,13),(27,13),(28,14),(29,14),(30,15),(31,15),
	(32,16),(33,16),(34,17),(35,17),(36,18),(37,19),(38,20),(39,21),(40,22),(41,23);
INSERT INTO mdl_glossary (id, course, name) VALUES
	(2,4,'Glossary 1'),(3,4,'Terms'),(4,4,'Terms');
INSERT INTO mdl_glossary_categories (id, glossaryid) VALUES
	(1,2),(2,2),(3,2);
INSERT INTO mdl_glossary_entries (id, glossaryid) VALUES
	(9,2),(10,2),(11,2),(12,2),(13,2),(14,2),(15,2),(16,2),(17,2),(18,2),(19,2),(20,2);
INSERT INTO mdl_grade_grades (id, itemid) VALUES
	(7,10),(8,5),(9,6),(10,7),(11,8),(12,9),(13,11),(14,12),(15,13),(16,14),(17,15),(18,16),(19,10),(20,5),(21,6),
	(22,7),(23,8),(24,9),(25,11),(26,12),(27,13),(28,14),(29,15),(30,16),(31,12),(32,5),(33,6),(34,7),(35,8),(36,9),
	(37,10),(38,11),(39,13),(40,14),(41,15),(42,16),(43,17),(44,17),(45,17),(46,6),(47,5),(48,7),(49,8),(50,9),(51,10),
	(52,11),(53,12),(54,13),(55,14),(56,15),(57,16),(58,17),(59,6),(60,5),(61,7),(62,8),(63,9),(64,10),(65,11),(66,12),
	(67,13),(68,14),(69,15),(70,16),(71,17),(72,18),(73,18),(74,18),(75,19),(76,20),(77,22),(78,21),(79,23),(80,19),
	(81,20),(82,22),(83,21),(84,23),(85,19),(86,20),(87,22),(88,21),(89,23),(90,18),(91,22),(92,20),(93,19),(94,21),
	(95,23);
INSERT INTO mdl_grade_items (id, courseid) VALUES
	(5,4),(6,4),(7,4),(8,4),(9,4),(10,4),(11,4),(12,4),(13,4),(14,4),(15,4),(16,4),(17,4),(18,4),(19,4),(20,4),(21,4),
	(22,4),(23,4),(24,4),(25,4),(26,4),(27,4),(28,4),(29,4);
INSERT INTO mdl_grading_areas (id, contextid) VALUES
	(1,49);
INSERT INTO mdl_groupings (id, courseid) VALUES
	(1,4),(2,4),(3,4),(4,4);
INSERT INTO mdl_groups (id, courseid) VALUES
	(2,4),(3,4),(4,4),(5,4);
INSERT INTO mdl_h5pactivity (id, course, name) VALUES
	(1,4,'H5P 1');
INSERT INTO mdl_imscp (id, course, name) VALUES
	(1,4,'IMS content package 1');
INSERT INTO mdl_label (id, course, name) VALUES
	(1,4,'Test label 1'),(2,4,'Test label 1');
INSERT INTO mdl_lesson (id, course, name) VALUES
	(1,4,'Lesson 1');
INSERT INTO mdl_lesson_overrides (id, lessonid) VALUES
	(1,1),(2,1),(3,1);
INSERT INTO mdl_lesson_pages (id, lessonid) VALUES
	(1,1),(2,1),(3,1),(4,1),(5,1);
INSERT INTO mdl_page (id, course, name) VALUES
	(5,4,'Page 1'),(6,4,'Page 2'),(7,4,'Page 3'),(8,4,'Page 3'),(9,4,'Page 1'),(10,4,'Syllabus'),(11,4,'Spare page 1'),
	(12,4,'Spare page 2'),(13,4,'Spare page 3'),(14,4,'Syllabus'),(15,4,'Spare page 1'),(16,4,'Spare page 2'),
	(17,4,'Spare page 3');
INSERT INTO mdl_post (id, courseid) VALUES
	(1,4),(2,4),(3,4),(4,4);
INSERT INTO mdl_qbank (id, course, name) VALUES
	(1,4,'Question bank 1'),(2,4,'T1559332'),(3,1,'Preview shared question bank');
INSERT INTO mdl_question_bank_entries (id, questioncategoryid) VALUES
	(2,8),(3,8),(4,8),(5,13),(6,16),(7,8),(8,8);
INSERT INTO mdl_question_categories (id, contextid) VALUES
	(4,56),(5,56),(6,57),(7,57),(8,56),(9,56),(10,72),(11,72),(12,86),(13,86),(14,86),(15,98),(16,98),(17,98),(18,119),
	(19,119);
INSERT INTO mdl_question_usages (id, contextid) VALUES
	(3,57),(4,57),(5,57),(6,57),(7,17),(8,17),(9,17),(10,17),(11,17),(12,17),(13,17),(14,17);
INSERT INTO mdl_question_versions (id, questionid, questionbankentryid) VALUES
	(2,2,2),(3,3,3),(4,4,4),(5,5,2),(6,6,2),(7,7,5),(8,8,6),(9,9,7),(10,10,8);
INSERT INTO mdl_quiz (id, course, name) VALUES
	(2,4,'Quiz 1'),(3,4,'Final exam'),(4,4,'Final exam');
INSERT INTO mdl_quiz_attempts (id, quiz) VALUES
	(3,2),(4,2),(5,2),(6,2);
INSERT INTO mdl_quiz_overrides (id, quiz) VALUES
	(1,2),(2,2);
INSERT INTO mdl_quiz_slots (id, quizid) VALUES
	(2,2),(3,2),(4,3),(5,4);
INSERT INTO mdl_reportbuilder_report (id, contextid) VALUES
	(1,42),(2,1);
INSERT INTO mdl_resource (id, course, name) VALUES
	(2,4,'File 1'),(3,4,'Lecture notes'),(4,4,'Lecture notes');
INSERT INTO mdl_scorm (id, course, name) VALUES
	(1,4,'SCORM package 1');
INSERT INTO mdl_scorm_scoes (id, scorm) VALUES
	(1,1),(2,1);
INSERT INTO mdl_subsection (id, course, name) VALUES
	(1,4,'Subsection 1'),(2,4,'New subsection'),(3,4,'New subsection'),(4,4,'New subsection');
INSERT INTO mdl_url (id, course, name) VALUES
	(1,4,'New'),(2,4,'New');
INSERT INTO mdl_user_enrolments (id, enrolid) VALUES
	(8,7),(9,7),(10,7),(11,7),(12,7);
INSERT INTO mdl_wiki (id, course, name) VALUES
	(1,4,'Wiki 1');
INSERT INTO mdl_wiki_pages (id, subwikiid) VALUES
	(1,1),(2,1),(3,1),(4,1),(5,1);
INSERT INTO mdl_wiki_subwikis (id, wikiid) VALUES
	(1,1);
INSERT INTO mdl_workshop (id, course, name) VALUES
	(1,4,'Workshop 1');
INSERT INTO mdl_workshop_assessments (id, submissionid) VALUES
	(1,2),(2,1),(3,1);
INSERT INTO mdl_workshop_submissions (id, workshopid) VALUES
	(1,1),(2,1);
